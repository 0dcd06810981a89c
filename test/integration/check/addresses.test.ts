import { describe, expect, it } from 'vitest'
import { openNetwork } from '../../../electron/core/app/networks.ts'
import { failure } from '../../../electron/core/net/failure.ts'
import { MatrixNetwork } from '../../../electron/core/probe/matrix-network.ts'
import { observe } from '../../../electron/core/probe/observe.ts'
import { examine } from '../../../electron/features/check/examine.ts'
import { checkResultOf } from '../../../electron/features/check/result.ts'
import { ADDRESSES, LAB_IP } from '../../../electron/features/demo/lab/layout.ts'
import { json, matrixError, page, redirect } from '../../../electron/features/demo/lab/server.ts'
import { settingsFor } from '../../../electron/features/demo/realm.ts'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { NO_RESOLVER, runCli } from '../../support/cli.ts'
import { findingIn, labChecker, PATIENT_SECONDS, problemsOf } from '../../support/lab.ts'
import { lacks } from '../../support/programs.ts'

const NAME = 'hs.test'
const serving = (files) => ({ name: NAME, intercept: ({ path }) => files[path] })
const infoOf = ({ findings }) => findings.map(({ code }) => code).filter((code) => /^(client|support)\./.test(code))

describe('discovery in a check', () => {
  it.each([
    [{ name: NAME }, 8448, NAME, NAME, 'default-port'],
    [{ name: `${NAME}:8450` }, 8450, `${NAME}:8450`, NAME, 'explicit-port'],
    [{ name: LAB_IP }, 8448, LAB_IP, LAB_IP, 'ip-literal'],
    [{ name: '[::1]:8448' }, 8448, '[::1]:8448', '::1', 'ip-literal'],
    [{ name: NAME, discovery: 'srv' }, 8449, NAME, NAME, 'srv'],
    [{ name: NAME, redirects: 5 }, 443, `matrix.${NAME}:443`, `matrix.${NAME}`, 'well-known-explicit-port'],
    [
      { name: NAME, discovery: 'well-known-default-port' },
      8448,
      `matrix.${NAME}`,
      `matrix.${NAME}`,
      'well-known-default-port',
    ],
    [{ name: NAME, discovery: 'well-known-srv' }, 8449, `matrix.${NAME}`, `matrix.${NAME}`, 'well-known-srv'],
  ])('finds %o', async (server, port, host, tlsName, via) => {
    const { lab, check } = await labChecker([server])
    const seen = lab.record()
    expect(await check(server.name)).toMatchObject({ verdict: 'ok', endpoints: [{ port, host, tlsName, via }] })
    expect(seen.requests.find(({ method }) => method === 'PUT')).toMatchObject({
      host,
      headers: { 'user-agent': expect.stringMatching(/^Fedlens\//) },
    })
  })

  it.each([`@admin:${NAME}`, `#room:${NAME}`, `https://${NAME}/path`, 'HS.Test.'])('understands %s', async (text) => {
    expect(await (await labChecker([{ name: NAME }])).check(text)).toMatchObject({ server: NAME, verdict: 'ok' })
  })

  it('asks nobody about what is not a name', async () => {
    const { lab, check } = await labChecker()
    const seen = lab.record()
    expect(problemsOf(await check('not a name'))).toEqual(['error name.invalid'])
    expect(seen.queries).toEqual([])
  })

  it('examines every address, for .well-known too', async () => {
    const report = await (
      await labChecker([{ name: NAME, discovery: 'well-known-explicit-port', ipv6: true }])
    ).check(NAME)
    expect(report.discovery.wellKnown.map(({ address }) => address)).toEqual(['::1', ADDRESSES.webOnly.ip])
    expect(report.endpoints).toMatchObject([
      { address: '::1', status: 'ok' },
      { address: ADDRESSES.webOnly.ip, status: 'ok' },
    ])
  })

  it('names the server when its host name was typed', async () => {
    const { check } = await labChecker([{ name: NAME, discovery: 'well-known-explicit-port' }])
    const report = await check(`matrix.${NAME}`)
    expect(problemsOf(report)).toEqual(['error keys.wrong-server-name'])
    expect(report.findings[0].fix).toContain(`fedlens check ${NAME}`)
  })
})

describe('several addresses', () => {
  async function withIpv6On(listener) {
    const { lab, check } = await labChecker([{ name: NAME, ipv6: true }])
    return check(NAME, { connectTo: [`[::1]:8448:127.0.0.1:${lab.ports[listener]}`, ...lab.settings.connectTo] })
  }

  it('warn of a stale AAAA record that Synapse gets past', async () => {
    const report = await withIpv6On('closed')
    expect(problemsOf(report)).toEqual(['warning connect.partial'])
    expect(report.findings[0].fix).toContain('AAAA')
  })

  it('fail where the one that Synapse tries first takes the connection and is wrong', async () => {
    const report = await withIpv6On('plain')
    expect(problemsOf(report)).toEqual(['error tls.not-tls', 'warning connect.partial'])
    expect(report.findings[0].message).toContain('at [::1]:8448 only')
    expect(report.findings[0].fix).toContain('listen [::]:8448 ssl')
  })

  it.each([
    ['closed', 0, ['warning connect.partial']],
    ['plain', 20, ['warning tls.not-tls', 'warning connect.partial']],
    ['plain', 0, ['error tls.not-tls', 'warning connect.partial']],
  ])('with a %s SRV target of priority %i beside a good one of 10 give %o', async (address, priority, problems) => {
    const { lab, check } = await labChecker([{ name: NAME, discovery: 'srv' }])
    lab.dns.add(
      {
        name: `_matrix-fed._tcp.${NAME}`,
        type: 'SRV',
        data: { priority, weight: 0, port: 8448, target: `old.${NAME}` },
      },
      { name: `old.${NAME}`, type: 'A', data: ADDRESSES[address].ip },
    )
    expect(problemsOf(await check(NAME))).toEqual(problems)
  })
})

describe('the headline comes from the address that Synapse uses', () => {
  /** `ipv6` and `ipv4` name the listeners behind port 8448. The server's own fault shows at `federation`. */
  async function lookAt(fault, ipv6, ipv4) {
    const { lab, context, check } = await labChecker([{ name: NAME, ipv6: true, fault }])
    const rules = [`[::1]:8448:127.0.0.1:${lab.ports[ipv6]}`, `${LAB_IP}:8448:127.0.0.1:${lab.ports[ipv4]}`]
    const timeoutSeconds = [ipv6, ipv4].includes('silent') ? 2 : PATIENT_SECONDS
    const settings = { connectTo: [...rules, ...lab.settings.connectTo], timeoutSeconds }
    const network = new MatrixNetwork({ ...context.settings(), ...settings })
    return Promise.all([check(NAME, settings), examine(network, NAME, { depth: 'deep' })]).finally(() =>
      network.close(),
    )
  }

  it.each([
    [undefined, 'closed', 'silent', ['error connect.timeout', 'error connect.refused'], LAB_IP],
    [undefined, 'closed', 'plain', ['error tls.not-tls', 'warning connect.partial'], LAB_IP],
    [undefined, 'alert', 'plain', ['error tls.handshake', 'warning tls.not-tls'], '::1'],
    [undefined, 'silent', 'plain', ['error connect.timeout', 'error tls.not-tls'], '::1'],
    ['proxy.rewrites-path', 'federation', 'plain', ['error proxy.rewrites-path', 'warning tls.not-tls']],
    ['proxy.body-limit', 'closed', 'federation', ['warning proxy.body-limit', 'warning connect.partial']],
    [
      'proxy.body-limit',
      'federation',
      'plain',
      ['warning proxy.body-limit', 'warning tls.not-tls', 'warning connect.partial'],
    ],
  ])('with the fault %s, IPv6 %s and IPv4 %s', async (fault, ipv6, ipv4, problems, failingAt) => {
    const [report, { attempt, assessment }] = await lookAt(fault, ipv6, ipv4)
    expect(problemsOf(report)).toEqual(problems)
    expect(report.summary.toLowerCase()).toContain(report.findings[0].title.toLowerCase())
    expect(problemsOf({ findings: assessment.problems }), 'for a sweep or a watch').toEqual(problems)
    if (failingAt) expect(attempt).toMatchObject({ cause: report.findings[0].code, endpoint: { address: failingAt } })
  })
})

describe('a silent address beside a good one', () => {
  // Both at once, so that they share one wait.
  it('fails the server only where it is tried first', async () => {
    const priorities = { 'first.test': 0, 'last.test': 20 }
    const names = Object.keys(priorities)
    const { lab, check } = await labChecker(names.map((name) => ({ name, discovery: 'srv' })))
    for (const [name, priority] of Object.entries(priorities)) {
      const data = { priority, weight: 0, port: 8448, target: `old.${name}` }
      lab.dns.add(
        { name: `_matrix-fed._tcp.${name}`, type: 'SRV', data },
        { name: `old.${name}`, type: 'A', data: ADDRESSES.silent.ip },
      )
    }
    const reports = await Promise.all(names.map((name) => check(name, { timeoutSeconds: 10 })))
    expect(reports.map(problemsOf)).toEqual([['error connect.timeout'], ['warning connect.partial']])
  })
})

describe('private addresses', () => {
  it('spoil the public address beside them, as they do for Synapse', async () => {
    const { context } = await labChecker([{ name: NAME }])
    const settings = await settingsFor(context, 'own')
    const network = openNetwork(context, settings, { fresh: true })
    const seen = await observe(network, parseServerName(NAME), 'check').finally(() => network.close())
    const { endpoints } = seen.destination
    const refusal = failure('address.private', '10.0.0.5 is a private address.')
    endpoints.push({ ...endpoints[0], address: '10.0.0.5', failure: refusal, tls: null, keys: null, exchanges: {} })

    const report = checkResultOf({ ...seen, knownKeys: [] }, 0)
    expect(problemsOf(report)).toEqual(['error address.private'])
    expect(report.findings[0].message).toContain('discards the public addresses')
  })

  it('are refused, and nothing is sent to them', async () => {
    const { lab, check } = await labChecker([{ name: NAME }])
    const seen = lab.record()
    expect(problemsOf(await check(NAME, { allowPrivate: false }))).toEqual(['error address.private'])
    expect(seen.connections).toEqual([])
  })

  it('get a note where they are allowed', async () => {
    expect((await (await labChecker([{ name: NAME }])).check(NAME)).notes.join()).toContain(
      `private address (${LAB_IP})`,
    )
  })
})

describe('a problem on this computer', () => {
  it('is not blamed on the server', async () => {
    const { code, json: report } = await runCli(['check', NAME, '--json', '--dns', NO_RESOLVER])
    expect([code, problemsOf(report), report.conclusive]).toEqual([1, ['error local.offline'], false])
    expect(report.summary).toContain('could not be checked')
  })

  it.skipIf(lacks('Checking without IPv6', 'unshare'))('is named in a namespace with no network', async () => {
    const wrapper = ['unshare', '--map-root-user', '--net']
    const { json: report } = await runCli(['check', '[::1]', '--json', '--allow-private'], { wrapper })
    expect([problemsOf(report), report.conclusive]).toEqual([['error local.no-ipv6'], false])
  })

  it.skipIf(process.platform === 'win32')('earns the server no finding when sockets run out', async () => {
    // Nothing is answered until the last target has been looked up, so that every connection is wanted at once.
    const { promise: lookedUp, resolve } = Promise.withResolvers()
    const { lab } = await labChecker([
      { name: NAME, discovery: 'srv', intercept: ({ path }) => (path.includes('/key/') ? lookedUp : undefined) },
    ])
    lab.events.on('query', ({ name, type }) => name === `t6.${NAME}` && type === 'AAAA' && resolve())
    for (const target of Array.from({ length: 7 }, (_, index) => `t${index}.${NAME}`)) {
      lab.dns.add({
        name: `_matrix-fed._tcp.${NAME}`,
        type: 'SRV',
        data: { priority: 10, weight: 0, port: 8449, target },
      })
      lab.dns.add(...Array(16).fill({ name: target, type: 'A', data: LAB_IP }))
    }
    const wrapper = ['sh', '-c', 'ulimit -n 40 && exec "$@"', 'sh']
    const { json: report } = await runCli(
      ['check', NAME, '--json', '--timeout', String(PATIENT_SECONDS), ...lab.flags],
      { wrapper },
    )
    expect([problemsOf(report), findingIn(report, 'local.out-of-sockets').severity]).toEqual([[], 'info'])
  })
})

describe('a correct server that is unusual', () => {
  it('may hide its version', async () => {
    const { check } = await labChecker([serving({ '/_matrix/federation/v1/version': page(403) })])
    expect(await check(NAME)).toMatchObject({ verdict: 'ok', software: null })
  })

  it('may refuse every unsigned request alike, in words that no known software uses', async () => {
    const intercept = ({ path }) =>
      /\/(send|event)\//.test(path) ? matrixError(403, 'M_FORBIDDEN', 'Missing Authorization header.') : undefined
    const report = await (
      await labChecker([{ name: NAME, software: { name: 'Tuwunel', version: '1' }, intercept }])
    ).check(NAME)
    expect(report.verdict).toBe('ok')
    expect(report.steps.find(({ name }) => name === 'proxy').detail).toBe(
      'Authorization: could not tell whether the header arrives',
    )
  })

  it('may redirect its whole web site', async () => {
    const intercept = ({ path }) => (path.startsWith('/.well-known') ? redirect(301, 'https://gone.test/') : undefined)
    expect(await (await labChecker([{ name: NAME, intercept }])).check(NAME)).toMatchObject({ verdict: 'ok' })
  })

  it('may answer an empty page for .well-known, as Caddy does', async () => {
    const { check } = await labChecker([serving({ '/.well-known/matrix/server': { status: 200 } })])
    expect(await check(NAME)).toMatchObject({ verdict: 'ok' })
  })

  it('may have a six-day certificate', async () => {
    expect(await (await labChecker([{ name: NAME, certificate: 'six-day' }])).check(NAME)).toMatchObject({
      verdict: 'ok',
    })
  })
})

describe('the client and support files', () => {
  const [client, support] = ['client', 'support'].map((name) => `/.well-known/matrix/${name}`)
  const home = { 'm.homeserver': { base_url: `https://${NAME}` } }
  const whole = { ...home, 'org.matrix.msc4143.rtc_foci': [{ type: 'livekit' }] }

  it.each([
    [{}, ['client.absent', 'support.absent']],
    [{ [client]: json(200, { 'm.homeserver': NAME }) }, ['client.invalid', 'support.absent']],
    [{ [client]: json(200, home) }, ['client.no-cors', 'client.no-rtc-focus', 'support.absent']],
    [
      {
        [client]: json(200, whole, { 'access-control-allow-origin': '*' }),
        [support]: json(200, { contacts: [{ matrix_id: `@admin:${NAME}` }] }),
      },
      ['support.contacts'],
    ],
  ])('never change the verdict (%#)', async (files, codes) => {
    const report = await (await labChecker([serving(files)])).check(NAME)
    expect([report.verdict, infoOf(report)]).toEqual(['ok', codes])
    if (files[support]) expect(findingIn(report, 'support.contacts').message).toContain(`@admin:${NAME}`)
  })
})
