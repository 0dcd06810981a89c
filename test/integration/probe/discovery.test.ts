import { describe, expect, it } from 'vitest'
import { examine } from '../../../electron/features/check/examine.ts'
import { ADDRESSES, LAB_IP } from '../../../electron/features/demo/lab/layout.ts'
import { json, redirect } from '../../../electron/features/demo/lab/server.ts'
import { VERSION } from '../../../shared/app/version.ts'
import { labOf, onPath } from '../../support/sweeping.ts'

const WELL_KNOWN = '/.well-known/matrix/server'
const delegating = (to, headers) => onPath(WELL_KNOWN, json(200, { 'm.server': to }, headers))
/** The lab's servers answer to their own names. */
const hosting = (name) => ({
  name,
  intercept: onPath('/_matrix/key/', json(200, { server_name: 'a.test', verify_keys: {} })),
})
const srv = (name, target, priority) => ({ name, type: 'SRV', data: { priority, weight: 1, port: 8449, target } })
const fetchesOf = (seen) => seen.requests.filter(({ path }) => path === WELL_KNOWN)

describe("the specification's cases", () => {
  it.each([
    [LAB_IP, undefined, 'ip-literal', 8448, LAB_IP, null],
    [`${LAB_IP}:9000`, undefined, 'ip-literal', 9000, `${LAB_IP}:9000`, null],
    ['[::1]', undefined, 'ip-literal', 8448, '[::1]', null],
    ['a.test:9000', undefined, 'explicit-port', 9000, 'a.test:9000', 'a.test'],
    ['a.test', 'well-known-explicit-port', 'well-known-explicit-port', 443, 'matrix.a.test:443', 'matrix.a.test'],
    ['a.test', 'well-known-srv', 'well-known-srv', 8449, 'matrix.a.test', 'matrix.a.test'],
    ['a.test', 'well-known-legacy-srv', 'well-known-srv', 8449, 'matrix.a.test', 'matrix.a.test'],
    ['a.test', 'well-known-default-port', 'well-known-default-port', 8448, 'matrix.a.test', 'matrix.a.test'],
    ['a.test', 'srv', 'srv', 8449, 'a.test', 'a.test'],
    ['a.test', 'legacy-srv', 'srv', 8449, 'a.test', 'a.test'],
    ['a.test', 'default-port', 'default-port', 8448, 'a.test', 'a.test'],
  ])('reaches %s (%s) with the right Host and certificate name', async (name, discovery, via, port, host, sni) => {
    const { network, seen } = await labOf({ name, discovery, software: { name: 'Synapse', version: '1.2.3' } })
    const { attempt } = await examine(network(), name)

    expect(attempt).toMatchObject({
      outcome: 'reachable',
      cause: null,
      endpoint: { via, port, host },
      software: { version: '1.2.3' },
    })
    const common = { host, sni, headers: { 'user-agent': `Fedlens/${VERSION}` } }
    expect(seen.requests.filter(({ path }) => path !== WELL_KNOWN)).toMatchObject([
      { method: 'GET', path: '/_matrix/federation/v1/version', ...common },
      { method: 'GET', path: '/_matrix/key/v2/server', ...common },
      { method: 'PUT', path: expect.stringContaining('/_matrix/federation/v1/send/'), ...common },
    ])
    expect(seen.connections).toHaveLength(discovery ? 2 : 1)
    expect(fetchesOf(seen)).toHaveLength(discovery ? 1 : 0)
  })

  it('follows a .well-known to an IP literal', async () => {
    const { network, seen } = await labOf({ name: 'a.test', intercept: delegating(LAB_IP) }, hosting(LAB_IP))
    const { attempt } = await examine(network(), 'a.test')
    expect(attempt).toMatchObject({
      outcome: 'reachable',
      endpoint: { via: 'well-known-ip-literal', port: 8448, tlsName: LAB_IP },
    })
    expect(seen.requests.at(-1)).toMatchObject({ host: LAB_IP, sni: null })
  })
})

describe('.well-known', () => {
  it.each([301, 302, 303, 307, 308])('follows a %i, on the same connection where it can', async (status) => {
    const intercept = ({ path }) =>
      ({ [WELL_KNOWN]: redirect(status, '/moved'), '/moved': json(200, { 'm.server': 'b.test' }) })[path]
    const { network, seen } = await labOf({ name: 'a.test', intercept }, hosting('b.test'))
    expect((await examine(network(), 'a.test')).attempt).toMatchObject({
      outcome: 'reachable',
      endpoint: { host: 'b.test' },
    })
    expect(seen.connections).toHaveLength(2)
  })

  it('follows redirects to another host', async () => {
    const { network } = await labOf({ name: 'a.test', redirects: 3 })
    expect((await examine(network(), 'a.test')).attempt.endpoint.host).toBe('matrix.a.test:443')
  })

  it('falls through an invalid file', async () => {
    const { network } = await labOf({ name: 'a.test', discovery: 'srv', intercept: onPath(WELL_KNOWN, json(200, {})) })
    const { attempt } = await examine(network(), 'a.test')
    expect(attempt).toMatchObject({ outcome: 'reachable', endpoint: { via: 'srv' } })
    expect(attempt.steps[0]).toMatchObject({ name: 'well-known', status: 'failed' })
  })

  it('does not fall through a URL, which Synapse takes for a name', async () => {
    const { network } = await labOf({ name: 'a.test', discovery: 'srv', intercept: delegating('https://b.test') })
    const { attempt } = await examine(network(), 'a.test')
    expect(attempt).toMatchObject({ outcome: 'unreachable', cause: 'well-known.invalid' })
  })

  it('is cached for as long as its headers say, and no longer than it works', async () => {
    const { lab, network, seen } = await labOf(
      { name: 'a.test', intercept: delegating('b.test', { 'cache-control': 'max-age=600' }) },
      hosting('b.test'),
    )
    let now = 0
    const shared = network({}, { now: () => now })
    const fetchesAfterProbeAt = async (at) => ((now = at), await examine(shared, 'a.test'), fetchesOf(seen).length)

    expect([
      await fetchesAfterProbeAt(0),
      await fetchesAfterProbeAt(599_000),
      await fetchesAfterProbeAt(600_000),
    ]).toEqual([1, 1, 2])
    lab.remove('b.test')
    expect([await fetchesAfterProbeAt(600_001), await fetchesAfterProbeAt(600_002)]).toEqual([2, 3])
  })
})

describe('SRV and addresses', () => {
  it.each([
    ['NOTIMP', 'reachable'],
    ['SERVFAIL', 'unreachable'],
  ])('where SRV queries get %s, port 8448 is %s', async (type, outcome) => {
    const { lab, network } = await labOf({ name: 'a.test', discovery: 'default-port' })
    lab.dns.add({ name: '_matrix-fed._tcp.a.test', type }, { name: '_matrix._tcp.a.test', type })
    expect((await examine(network(), 'a.test')).attempt.outcome).toBe(outcome)
  })

  it('prefers _matrix-fed, and goes by priority past a dead target', async () => {
    const { lab, network } = await labOf({ name: 'a.test', discovery: 'srv' })
    lab.dns.add(
      srv('_matrix-fed._tcp.a.test', 'spare.a.test', 99),
      srv('_matrix-fed._tcp.a.test', 'dead.a.test', 1),
      srv('_matrix._tcp.a.test', 'old.a.test', 0),
      { name: 'dead.a.test', type: 'A', data: ADDRESSES.closed.ip },
    )
    const { attempt } = await examine(network(), 'a.test')
    expect(attempt.outcome).toBe('reachable')
    expect(attempt.steps.filter(({ name }) => name === 'connect')).toMatchObject([
      { status: 'failed', detail: expect.stringContaining(ADDRESSES.closed.ip) },
      { status: 'ok', detail: `${LAB_IP}:8449` },
    ])
  })

  it.each([
    ['IPv6', 'A', '::1'],
    ['IPv4', 'AAAA', LAB_IP],
  ])('connects over %s when the other family is dead', async (_family, deadType, address) => {
    const { lab, network } = await labOf({ name: 'a.test', ipv6: true })
    const connectTo = [
      `${deadType === 'A' ? LAB_IP : '[::1]'}::127.0.0.1:${lab.ports.closed}`,
      ...lab.settings.connectTo,
    ]
    expect((await examine(network({ connectTo }), 'a.test')).attempt).toMatchObject({
      outcome: 'reachable',
      endpoint: { address },
    })
  })
})
