import { once } from 'node:events'
import { createServer } from 'node:https'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { describe, expect, it, onTestFinished } from 'vitest'
import { examine } from '../../../electron/features/check/examine.ts'
import { json, matrixError, page, redirect } from '../../../electron/features/demo/lab/server.ts'
import { NO_RESOLVER } from '../../support/cli.ts'
import { labOf, onPath } from '../../support/sweeping.ts'

async function observe(server, settings) {
  const { lab, network, seen } = await labOf({ name: 'a.test', ...server })
  const signing = settings?.origin && { signingKeyFile: lab.write('key', `ed25519 k ${'A'.repeat(43)}`) }
  return { ...(await examine(network({ ...settings, ...signing }), 'a.test')), seen }
}

describe('each fault gets its cause', () => {
  it.each([
    ...['dns.not-found', 'dns.failure', 'srv.lookup-failed', 'srv.unavailable', 'connect.refused'],
    ...['', '/no-key', '/client-file', '/broken-json', '/byte-order-mark', '/html', '/too-large', '/gzip'].map(
      (kind) => `well-known.invalid${kind}`,
    ),
    ...['well-known.unreachable/certificate', 'well-known.redirect-loop'],
    ...[
      'not-tls',
      'expired',
      'not-yet-valid',
      'wrong-name',
      'self-signed',
      'untrusted',
      'incomplete-chain',
      'handshake',
    ].map((kind) => `tls.${kind}`),
    ...[
      'http.not-matrix',
      'http.client-only',
      'http.client-only/openid',
      'http.blocks-agent',
      'keys.wrong-server-name',
      'http.bad-gateway',
      'http.challenge',
      'http.challenge/login',
      'proxy.blocks-put',
    ],
  ])('%s', async (fault) => {
    expect((await observe({ fault })).attempt).toMatchObject({ outcome: 'unreachable', cause: fault.split('/')[0] })
  })

  it('after a wait, where something hangs', async () => {
    const cases = [
      [{ fault: 'dns.failure/silent' }, 'dns.failure'],
      [{ fault: 'connect.timeout', website: false }, 'connect.timeout'],
      [{ fault: 'well-known.unreachable' }, 'well-known.unreachable'],
      // A real Synapse gets its messages through in the end.
      [{ discovery: 'srv', intercept: onPath('.well-known', 'hang') }, null],
      [{ intercept: onPath('/version', 'hang') }, 'http.slow'],
      [{ intercept: onPath('/send', () => ({ status: 200, body: Readable.from(drip()) })) }, 'http.slow'],
    ]
    const observed = await Promise.all(cases.map(([server]) => observe(server, { timeoutSeconds: 3 })))
    expect(observed.map(({ attempt }) => attempt.cause)).toEqual(cases.map(([, cause]) => cause))
  })

  it.each(['send.rejected-signature', 'send.cannot-fetch-our-keys', 'send.forbidden', 'proxy.strips-authorization'])(
    'signed, %s',
    async (fault) => {
      expect((await observe({ fault }, { origin: 'us.test' })).attempt).toMatchObject({
        outcome: 'unreachable',
        cause: fault,
      })
    },
  )

  it('blames our own key where our server publishes another', async () => {
    const { lab, network } = await labOf({ name: 'a.test', fault: 'send.cannot-fetch-our-keys' }, { name: 'us.test' })
    const signed = network({ origin: 'us.test', signingKeyFile: lab.write('key', `ed25519 other ${'A'.repeat(43)}`) })
    expect((await examine(signed, 'a.test')).attempt).toMatchObject({
      cause: 'send.rejected-signature',
      detail: expect.stringContaining('ed25519:other'),
    })
  })
})

async function* drip() {
  for (;;) yield await sleep(100, ' ')
}

function* flood() {
  for (;;) yield Buffer.alloc(65_536, ' ')
}

describe('what counts as an answer', () => {
  it.each([
    [
      "Dendrite's refusal",
      onPath('/send', json(401, { message: 'Missing "Authorization: X-Matrix ..." HTTP header' })),
    ],
    ["Tuwunel's refusal", onPath('/send', matrixError(403, 'M_FORBIDDEN', 'Missing Authorization header.'))],
    ['a Matrix error about the request', onPath('/send', matrixError(400, 'M_MISSING_TOKEN', 'No X-Matrix header'))],
    ['a server whose keys are missing', onPath('/_matrix/key/', page(404))],
    ['a hidden version', onPath('/version', page(403))],
    ['a connection closed after each request', onPath('/version', json(200, { server: {} }, { connection: 'close' }))],
  ])('%s is reachable', async (_name, intercept) => {
    expect(await observe({ intercept })).toMatchObject({
      attempt: { outcome: 'reachable' },
      result: { kind: 'success' },
    })
  })

  it.each([
    ['/_matrix', page(200, "Making sure you're not a bot!"), 'http.challenge'],
    ['/_matrix', page(503, 'Just a moment...'), 'http.challenge'],
    ['/_matrix', { status: 200, body: '<form><input type="password"></form>' }, 'http.challenge'],
    ['/_matrix', { status: 202, headers: { 'x-amzn-waf-action': 'challenge' } }, 'http.challenge'],
    ['/_matrix', redirect(302, 'https://id.test/?client_id=1'), 'http.challenge'],
    ['/_matrix', redirect(301, '/authors/'), 'http.not-matrix'],
    ['/_matrix/key/', json(200, { server_name: 'b.test' }), 'keys.wrong-server-name'],
    ['/send', page(200, 'Request Rejected'), 'proxy.blocks-put'],
  ])('on %s, %o is %s', async (path, reply, cause) => {
    expect((await observe({ intercept: onPath(path, reply) })).attempt.cause).toBe(cause)
  })

  it('a demand for a client certificate is a failed handshake', async () => {
    const { lab, network } = await labOf()
    const server = createServer({ ...lab.issue(['localhost']), requestCert: true }).listen(0, '127.0.0.1')
    onTestFinished(() => void server.close())
    await once(server, 'listening')
    expect((await examine(network(), `localhost:${server.address().port}`)).attempt.cause).toBe('tls.handshake')
  })

  it("an API gateway's JSON refusal is not", async () => {
    expect(
      (await observe({ intercept: onPath('/_matrix', json(401, { message: 'Unauthorized' })) })).attempt.cause,
    ).toBe('http.not-matrix')
  })

  it.each([
    ['http.rate-limited', 'retry-after'],
    ['http.rate-limited/unavailable', 'retry-after'],
    ['http.rate-limited/body-only', 'retry_after_ms'],
  ])('%s halts the remaining steps', async (fault, source) => {
    const { attempt, result, seen } = await observe({ fault, retryAfterMs: 90_000 })
    expect(attempt.outcome).toBe('throttled')
    expect(result).toMatchObject({ kind: 'stated-wait', wait: { ms: 90_000, source } })
    expect(seen.requests.filter(({ path }) => path.startsWith('/_matrix'))).toHaveLength(1)
  })

  it('passes on X-Weave-Backoff', async () => {
    expect((await observe({ weaveBackoffMs: 5000 })).result).toEqual({ kind: 'success', floorMs: 5000 })
  })
})

describe('a hostile server', () => {
  it.each([
    ['an endless body', () => ({ status: 200, body: Readable.from(flood()) })],
    [
      'a compression bomb',
      { status: 200, headers: { 'content-encoding': 'gzip' }, body: gzipSync(Buffer.alloc(50e6)) },
    ],
    ['huge headers', { status: 200, headers: { 'x-filler': 'x'.repeat(200_000) } }],
    ['deep nesting', { status: 200, body: '['.repeat(100_000) + ']'.repeat(100_000) }],
  ])('gets nowhere with %s', async (_name, reply) => {
    expect((await observe({ intercept: onPath('/', reply) })).attempt).toMatchObject({
      outcome: 'unreachable',
      cause: 'http.not-matrix',
    })
  })

  it.each([
    'https://a$b.test/',
    `https://${'a'.repeat(300)}.test/`,
    'https://./',
    'https://a.test:0/',
    'https://[::1',
    'https://u:p@a.test/%',
    'file:///x',
  ])('costs nothing by redirecting .well-known to %s', async (location) => {
    const { attempt } = await observe({ intercept: onPath('.well-known', redirect(302, location)) })
    expect(attempt.outcome).toBe('reachable')
  })

  it.each(['a b.test', 'a\0b.test', 'ü.test'])('is blamed itself for the SRV target "%s"', async (target) => {
    const { lab, network } = await labOf()
    lab.dns.add({ name: '_matrix-fed._tcp.a.test', type: 'SRV', data: { priority: 1, weight: 1, port: 8448, target } })
    expect((await examine(network(), 'a.test')).attempt.outcome).toBe('unreachable')
  })

  it('cannot redirect for ever through new URLs', async () => {
    let count = 0
    const { attempt } = await observe({
      discovery: 'well-known-explicit-port',
      intercept: () => redirect(302, `/${++count}`),
    })
    expect([attempt.cause, count]).toEqual(['well-known.redirect-loop', 21])
  })
})

describe('the private-address guard', () => {
  it.each(['default-port', 'srv'])('connects to nothing (%s)', async (discovery) => {
    const { attempt, seen } = await observe({ discovery }, { allowPrivate: false })
    expect(attempt).toMatchObject({ outcome: 'unreachable', cause: 'address.private' })
    expect(seen.connections).toEqual([])
  })

  it('stops a redirect too', async () => {
    const { lab, network, seen } = await labOf({ name: 'inside.test' })
    // Every test address is private, so the guard comes on once the first hop has been made.
    const guarded = network()
    const intercept = onPath(
      '.well-known',
      () => ((guarded.allowPrivate = false), redirect(302, 'https://inside.test/')),
    )
    lab.set({ name: 'a.test', intercept })
    const { attempt } = await examine(guarded, 'a.test')
    expect(attempt.steps[0]).toMatchObject({ status: 'failed', detail: expect.stringContaining('private address') })
    expect(seen.connections.map(({ sni }) => sni)).toEqual(['a.test'])
  })
})

it('does not blame a server when our resolver is down', async () => {
  expect(await observe({}, { dns: NO_RESOLVER })).toMatchObject({
    attempt: { outcome: 'not-tried', cause: 'local.offline' },
    result: null,
  })
})
