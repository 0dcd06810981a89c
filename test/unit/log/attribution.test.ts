import { describe, expect, it } from 'vitest'
import {
  badSignature,
  failed,
  gistOf,
  judge,
  KEYS,
  logOf,
  MAKE_JOIN,
  noAddress,
  noKey,
  REFUSED,
  said,
  SEND,
  SEND_JOIN,
  served,
  SILENT,
  status,
  summaryOf,
  TIMED_OUT,
  unauthenticated,
  UNVERIFIED,
  wellKnownFails,
  worked,
} from '../../support/synapse-lines.ts'

const named = (prefix, length) => Array.from({ length }, (_, index) => `${prefix}${index}.test`)
const [FEW, LIVE, DEAD] = [named('few', 4), named('live', 40), named('dead', 12)]
const unresolved = (server) => failed(server, noAddress(server))
const works = (servers) => servers.map((server) => worked(server))
const HOUR = 3600

describe('the same failure at many unrelated servers', () => {
  // prettier-ignore
  const FAULTS = [
    ['outbound.dns', unresolved],
    ['outbound.dns', (server) => [wellKnownFails(server, `DNS lookup failed: no results for hostname lookup: ${server}.`), 10, failed(server, TIMED_OUT)]],
    ['outbound.no-route', (server) => failed(server, SILENT)],
    ['outbound.no-route', (server) => failed(server, REFUSED)],
    ['outbound.unreachable', (server) => failed(server, TIMED_OUT)],
    ['outbound.tls', (server) => failed(server, UNVERIFIED)],
    ['outbound.tls', (server) => [wellKnownFails(server, "[<Failure OpenSSL.SSL.Error: [('SSL routines', '', 'certificate verify failed')]>]"), failed(server, REFUSED)]],
    ['send.rejected-signature', (server) => [worked(server, { path: KEYS }), failed(server, status(401))]],
    ['inbound.no-key', (server) => unauthenticated(noKey(server))],
    ['inbound.bad-signature', (server) => unauthenticated(badSignature(server))],
  ]

  it.each(FAULTS)("is this server's own %s (%#)", async (code, fail) => {
    const log = await summaryOf(logOf(FEW.map(fail)))
    expect(log.findings).toMatchObject([{ code, side: 'own', servers: FEW, count: 4, severity: 'error' }])
    expect(log.headline).toMatch(/^Your homeserver is at fault/)
    const causes = [...log.destinations, ...log.causes, ...log.timeline].map(({ cause }) => cause)
    expect(causes.filter((cause) => cause !== code)).toEqual([])
  })

  it.each(FAULTS)('is not, among many more that work: %s (%#)', async (_code, fail) => {
    const round = () => [works(LIVE), LIVE.map((from) => served(SEND, 200, { from })), 60, DEAD.map(fail), HOUR]
    const { findings } = await summaryOf(logOf(round(), round(), round()))
    expect(findings.flatMap(({ servers }) => servers)).toEqual(DEAD)
    expect(findings.map(({ side }) => side)).not.toContain('own')
  })

  it('is not, at two', async () => {
    expect(await judge(FEW.slice(2).map(unresolved))).toEqual(['dns.not-found null'])
  })

  it("has no side where all answer 502, as this server's own outbound proxy would", async () => {
    expect(await judge(FEW.map((server) => failed(server, status(502))))).toEqual(['http.bad-gateway null'])
  })

  it('is not, where servers never seen alive fail while one works', async () => {
    expect(await judge(worked('big.test'), DEAD.map(unresolved), worked('big.test'))).toEqual(['dns.not-found remote'])
  })

  it('has no side where that one was not tried again', async () => {
    expect(await judge(worked('big.test'), DEAD.map(unresolved))).toEqual(['outbound.dns null'])
  })

  it('is, where they send requests, though one connection stays open', async () => {
    const inbound = FEW.map((from) => served(SEND, 200, { from }))
    expect(await judge(inbound, FEW.map(unresolved), worked('big.test'))).toEqual(['outbound.dns own'])
  })

  it('is not, where dead servers fail in their many errors, in a log that hides what works', async () => {
    const errors = [noAddress, () => SILENT, () => REFUSED, () => UNVERIFIED]
    const lines = errors.map((error, index) =>
      named(`dead${index}-`, 4).map((server) =>
        said(`TX [${server}] Failed to send transaction: ${error(server)}`, `loop-${index}`, 'WARNING'),
      ),
    )
    expect((await judge(lines)).filter((gist) => gist.includes('own'))).toEqual([])
  })

  it('is only likely to be, in such a log', async () => {
    const lines = FEW.map((server) =>
      said(`TX [${server}] Failed to send transaction: ${UNVERIFIED}`, 'loop-1', 'WARNING'),
    )
    expect(await judge(lines)).toEqual(['outbound.tls own?'])
  })

  it('has no side where they share a domain', async () => {
    const [finding] = (await summaryOf(logOf(['a', 'b', 'c'].map((name) => unresolved(`${name}.hosting.test`)))))
      .findings
    expect(finding).toMatchObject({ side: null, message: expect.stringContaining('under hosting.test') })
  })

  it.each(['me.uk', 'gv.at', 'k12.ca.us'])('is, where they share only the public suffix %s', async (suffix) => {
    expect(await judge(['a', 'b', 'c'].map((name) => unresolved(`${name}.${suffix}`)))).toEqual(['outbound.dns own'])
  })

  it.each(['co.de', 'duckdns.org'])('has no side where they share the domain %s', async (domain) => {
    expect(await judge(['a', 'b', 'c'].map((name) => unresolved(`${name}.${domain}`)))).toEqual(['outbound.dns null'])
  })

  it('is found in the middle of a long log, beside a server that was dead all along', async () => {
    const healthy = () => [works(LIVE), unresolved('gone.test'), HOUR]
    // One connection stays open, and needs no lookup.
    const outage = [
      LIVE.slice(1, 20).map(unresolved),
      worked(LIVE[0]),
      LIVE.slice(20).map(unresolved),
      unresolved('gone.test'),
      HOUR,
    ]
    const log = await summaryOf(logOf(healthy(), outage, healthy()))
    expect(log.findings).toMatchObject([
      { code: 'dns.not-found', side: 'remote', servers: ['gone.test'], isOver: false },
      { code: 'outbound.dns', side: 'own', servers: LIVE.slice(1), isOver: true, severity: 'warning' },
    ])
  })

  it('is not three servers that are now and then down, on a server that works with forty', async () => {
    const flaky = LIVE.slice(0, 3)
    const lines = [works(LIVE), HOUR, works(LIVE.slice(3)), 60, flaky.map((server) => failed(server, SILENT))]
    expect(await judge(lines, 60, worked(LIVE[3]))).toEqual(['connect.timeout remote'])
    // Nothing has worked since, so this server may have broken in that minute.
    expect(await judge(lines)).toEqual(['connect.timeout null'])
  })

  it('is to be tested against a server that is known to be alive', async () => {
    const { findings } = await summaryOf(logOf(FEW.map(unresolved), served(SEND, 200, { from: FEW[2] })))
    expect(findings[0].next).toEqual({ command: 'between', own: null, other: FEW[2] })
  })

  it('puts the dead resolver before the refusals that follow from it', async () => {
    const lines = FEW.map((server) => [
      failed(server, noAddress(server), { path: KEYS }),
      unauthenticated(noKey(server)),
      unauthenticated(noKey(server)),
    ])
    expect(await judge(lines)).toEqual(['outbound.dns own', 'inbound.no-key own'])
  })
})

describe('a destination', () => {
  const markedUp = said("Marking origin 'a.test' as up", 'POST-7')
  const join = { path: MAKE_JOIN }

  // prettier-ignore
  it.each([
    ['failing', 'its joins get 401, and its /send works', [failed('a.test', status(401), join), worked('a.test'), markedUp]],
    ['failing', 'its joins get 502, and its /send works', [failed('a.test', status(502), join), worked('a.test')]],
    ['failing', 'only the first step of a join works', [failed('a.test', status(404), { path: SEND_JOIN }), worked('a.test', join)]],
    ['recovered', 'a later join works', [failed('a.test', status(401), join), worked('a.test', { path: SEND_JOIN })]],
    ['recovered', 'it was down for a join, and takes a transaction', [failed('a.test', REFUSED, join), worked('a.test')]],
    ['recovered', 'all got 502, and a transaction works', [failed('a.test', status(502), join), failed('a.test', status(502)), worked('a.test')]],
    ['failing', 'it refuses our signature, and serves its keys', [failed('a.test', status(401)), worked('a.test', { path: KEYS })]],
    ['failing', 'its certificate is refused, and it sends', [failed('a.test', UNVERIFIED), markedUp]],
    ['failing', 'an admin has only reset it', [failed('a.test', REFUSED), markedUp, served('/_synapse/admin/v1/federation/destinations/a.test/reset_connection', 200, { from: '@admin:home.test', request: 'POST-7' })]],
  ])('is %s where %s', async (state, _where, lines) => {
    const log = await summaryOf(logOf(lines))
    expect(log.destinations).toMatchObject([{ state }])
    expect(log.findings[0].severity).toBe(state === 'failing' ? 'error' : 'warning')
  })

  const tries = (id, server = 'a.test') => Array.from({ length: 11 }, () => [failed(server, REFUSED, { id }), 84])

  it('counts a transaction once, through its eleven tries', async () => {
    const gaveUp = (id) => [
      -84,
      said(
        "Connection to a.test was unsuccessful (<class 'RequestSendFailed'>(Failed)); backoff now 600000",
        `loop-${id}`,
      ),
      said(
        'TX [a.test] Failed to send transaction: Failed to send request: ConnectionRefusedError',
        `loop-${id}`,
        'WARNING',
      ),
    ]
    const log = await summaryOf(logOf(tries(1), gaveUp(1), 600, tries(2), gaveUp(2)))
    expect(log).toMatchObject({
      failures: 2,
      findings: [{ count: 2 }],
      destinations: [{ failures: 2, retryIntervalMs: 600_000 }],
    })
    expect(log.timeline.map(({ failures }) => failures)).toEqual([1, 1])
  })

  it('counts requests whose tries overlap, and one that has its number again after a restart', async () => {
    const overlapping = tries(1).map((each) => [each, failed('a.test', REFUSED, { id: 2, path: MAKE_JOIN })])
    expect((await summaryOf(logOf(overlapping, HOUR, tries(1)))).failures).toBe(3)
  })
})

describe('a log without failures', () => {
  const [sent, received] = [worked('a.test'), served(SEND, 200, { from: 'a.test' })]
  const spotsOf = async (...lines) => (await summaryOf(logOf(lines))).blindSpots

  it('says what was read', async () => {
    const log = await summaryOf(
      logOf(sent, HOUR, received, served('/_matrix/client/v3/sync', 200, { from: '@me:home.test' })),
    )
    expect(gistOf(log)).toEqual([])
    expect(log).toMatchObject({
      lines: 3,
      files: 1,
      server: 'home.test',
      blindSpots: [],
      to: log.from + HOUR * 1000 + 2,
    })
  })

  it('warns of a level that hides them', async () => {
    expect(await spotsOf(said('Slow query', 'GET-1', 'WARNING'))).toContainEqual(expect.stringContaining('level INFO'))
  })

  it("warns that another worker's log may be missing", async () => {
    expect(await spotsOf(received)).toEqual([expect.stringContaining('federation sender worker')])
    expect(await spotsOf(sent)).toEqual([expect.stringContaining('no inbound request')])
    expect((await spotsOf(said('Instance name: synchrotron1', 'main')))[0]).toContain('the worker synchrotron1')
  })

  it('does not say who sent unsigned requests, where the log does not', async () => {
    const log = await summaryOf(logOf([unauthenticated('Missing Authorization headers')[0]]))
    expect(log).toMatchObject({
      findings: [],
      blindSpots: expect.arrayContaining([expect.stringContaining('1 request refused')]),
    })
  })
})
