import { describe, expect, it } from 'vitest'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { blame } from '../../../shared/findings/finding.ts'
import { toMarkdown } from '../../../shared/report/markdown.ts'
import { statusToReport } from '../../../shared/status/report.ts'
import { ServerStatus } from '../../../shared/status/result.ts'
import { summariseWatch } from '../../../shared/watch/summary.ts'
import { counted, NOW } from '../../support/destinations.ts'
import { attempt, check, failedCheck, finding, homeserver, pair, statusOf } from '../../support/status.ts'

const [A, B, C] = ['a.test', 'b.test', 'c.test']
const ago = (minutes) => NOW - minutes * MINUTE_MS
const passed = (minutes) => attempt(B, ago(minutes))
const failed = (minutes) => attempt(B, ago(minutes), { cause: 'tls.expired' })
const green = (minutes, server = B) => check(server, ago(minutes))
const red = (minutes) => failedCheck(B, ago(minutes), 'tls.expired')
const broken = (code, side, minutes = 1, more = {}) =>
  pair([A, B], ago(minutes), { statuses: ['broken', 'broken'], findings: [finding(code, side)], ...more })

const backedOff = counted(B, { owed: 6, failingForMs: 2 * HOUR_MS })
const on = (destination, reset) => ({ homeservers: [homeserver(A, { record: { destination, reset } })] })
const status = (facts) => statusOf(B, facts)
const codesOf = ({ faults }) => faults.map(({ code }) => code)

it('keeps a server with federation off failing, until any test reaches it', () => {
  const checks = [failedCheck(B, ago(30), 'federation.disabled')]
  const stillOff = attempt(B, ago(2), { cause: 'federation.disabled', by: 'sweep' })
  expect(codesOf(status({ checks, attempts: [stillOff] }))).toEqual(['federation.disabled'])
  expect(codesOf(status({ checks, attempts: [stillOff, passed(1)] }))).toEqual([])
})

describe('a server that the homeserver is backing off from', () => {
  it('is reset where it has answered since, be that a check or a triage', () => {
    const headline = 'b.test answers, but a.test is backing off from b.test, with undelivered messages in 6 rooms.'
    const expected = { headline, condition: 'backing-off', next: { command: 'reset' } }
    expect(status({ ...on(backedOff), checks: [green(2)], attempts: [passed(2)] })).toMatchObject(expected)
    expect(status({ ...on(backedOff), checks: [red(90)], attempts: [failed(90), passed(2)] })).toMatchObject({
      ...expected,
      check: null,
    })
  })

  it("is reset after a check just now, though the homeserver's clock is ahead", () => {
    const ahead = { ...backedOff, lastFailureAt: NOW + 5 * MINUTE_MS }
    expect(status({ ...on(ahead), checks: [green(0)], attempts: [passed(0)] }).next.command).toBe('reset')
  })

  it.each([
    ['it was never tried', {}],
    ['it passed before the last failure', { checks: [green(30)], attempts: [passed(30)] }],
    ['it passed long ago', { ...on({ ...backedOff, lastFailureAt: NOW - DAY_MS }), attempts: [passed(61)] }],
    ['this computer was offline', { attempts: [attempt(B, NOW, { outcome: 'not-tried', cause: 'local.offline' })] }],
  ])('is not said to answer where %s', (_, facts) => {
    expect(status({ ...on(backedOff), ...facts })).toMatchObject({
      headline: expect.stringMatching(/in 6 rooms\. Fedlens has not tested whether b\.test answers now\.$/),
      condition: expect.stringMatching(/^(backing-off|due)$/),
      next: null,
    })
  })

  const asked = (result) => ({ requests: [{ from: A, to: B, at: ago(1), status: result, detail: '' }] })
  it.each([
    ['it is still down', { checks: [red(0)] }, /^Red\. a\.test is backing off/],
    ['the homeserver cannot reach it', asked('broken'), /cannot reach it/],
    ['the homeserver reached no other', asked('skipped'), /reached none/],
    ['both directions show another cause', { pairs: [broken('outbound.unreachable', A)] }, /^Broken\./],
    ['its transactions fail though requests work', { pairs: [broken('backoff.active', null)] }, /^Broken\./],
    ['it has just failed after a reset', on(backedOff, { at: ago(5), outcome: 'failed-again' }), /failed again/],
  ])('is not reset where %s', (_, facts, headline) => {
    const found = status({ ...on(backedOff), checks: [green(1)], attempts: [passed(1)], ...facts })
    expect(found.next?.command).not.toBe('reset')
    expect(found.headline).toMatch(headline)
  })
})

it('keeps a backoff after a sign-out, and asks for a sign-in', () => {
  const signedOut = { record: { destination: backedOff }, status: { kind: 'disconnected', problem: null } }
  const read = (polledAt) => status({ homeservers: [homeserver(A, { ...signedOut, polledAt })], checks: [green(0)] })
  expect(read(ago(5))).toMatchObject({ condition: 'backing-off', next: { command: 'between', with: 'admin' } })
  expect(read(NOW - 8 * DAY_MS).condition).toBe('reachable')
})

it('says "caught up" after a reset only once nothing is undelivered', () => {
  const after = (owed) =>
    status({ ...on(counted(B, { owed }), { at: ago(1), outcome: 'recovered' }), checks: [green(2)] }).headline
  expect(after(5)).toMatch(/^a\.test has undelivered messages for b\.test in 5 rooms/)
  expect(after(0)).toMatch(/^b\.test has caught up/)
})

it('does not repeat a green check that a later failure has overtaken', () => {
  expect(status({ checks: [green(60)], attempts: [passed(60), failed(1)] })).toMatchObject({
    headline: 'b.test failed when it was last tried: certificate expired.',
    capabilities: { joins: { status: 'broken', source: 'watch', at: ago(1) } },
    next: null,
    check: null,
  })
})

describe('a wake', () => {
  const own = (wokeAt) => ({ homeservers: [homeserver(B, { wokeAt })] })
  const recovered = { ...own(null), checks: [green(1)], attempts: [failed(30), passed(10), passed(1)] }
  const offline = attempt(B, ago(30), { outcome: 'not-tried', cause: 'local.offline' })

  it("is offered once the admin's own server has turned green, however often it is checked", () => {
    expect(status(recovered).next.command).toBe('wake')
    expect(status({ ...recovered, ...own(ago(20)) }).next.command).toBe('wake')
  })

  it.each([
    ["the server is somebody else's", { homeservers: [] }],
    ['it was never down', { attempts: [passed(10), passed(1)] }],
    ['only this computer was offline', { attempts: [offline, passed(1)] }],
    ['it has been made since', own(ago(5))],
    ['the outage is days old', { attempts: [failed(4000), passed(3000), passed(1)] }],
    ['it is down again', { checks: [red(0)], attempts: [failed(30), passed(10), failed(0)] }],
    ['its outbound requests still fail', { pairs: [{ ...broken('outbound.tls', B, 20) }] }],
  ])('is not offered where %s', (_, facts) => expect(status({ ...recovered, ...facts }).next?.command).not.toBe('wake'))
})

describe('a broken link', () => {
  const facts = { pairs: [broken('outbound.tls', A, 5)], checks: [green(6, A), green(0, A)] }

  it('outlasts a check that passes, which must then repeat it', () => {
    expect(ServerStatus.parse(statusOf(A, facts))).toMatchObject({
      condition: 'link-broken',
      headline: 'Broken. The tests since then did not cover this.',
      capabilities: { messages: { status: 'ok', at: NOW }, outbound: { status: 'broken', at: ago(5) } },
      repeat: { pairs: [[A, B]] },
    })
  })

  it('is in the copied report, with its time, after a test with a third server has passed', () => {
    const copied = toMarkdown(statusToReport(statusOf(A, { ...facts, pairs: [...facts.pairs, pair([A, C], NOW)] })))
    expect(copied).toMatch(/^### Broken\. The tests since then did not cover this\./)
    expect(copied).toMatch(/Test of both directions, 2026-05-31.23:55.*`outbound\.tls`/)
  })

  it('counts for a homeserver only if the fault may be its own, or it was asked about', () => {
    const down = (about) => ({ pairs: [broken('connect.refused', B, 1, { about, down: B })] })
    expect([A, B].map((about) => statusOf(A, down(about)).condition)).toEqual(['link-broken', 'unchecked'])
  })

  it("counts for the other server only if that was asked about, or the fault is the user's homeserver's", () => {
    const conditions = [
      facts,
      { pairs: [broken('outbound.tls', A, 1, { about: B })] },
      { ...facts, homeservers: [homeserver(A)] },
    ]
    expect(conditions.map((one) => status({ ...one, checks: [] }).condition)).toEqual([
      'unchecked',
      'link-broken',
      'link-broken',
    ])
  })

  it("is the newest test of that link on both servers' pages, whichever it was asked on", () => {
    const pairs = [pair([A, B], ago(9)), broken('federation.allow-list', B, 1, { about: B })]
    for (const server of [A, B])
      expect(statusOf(server, { pairs })).toMatchObject({
        condition: 'link-broken',
        pair: { finishedAt: ago(1) },
        capabilities: { outbound: null },
      })
  })

  it("on the other's side is a warning once a further server passes, and nothing if that name does not exist", () => {
    const after = (code) => statusOf(A, { pairs: [broken(code, B, 9, { down: B }), pair([A, C], ago(1))] })
    expect(after('connect.refused')).toMatchObject({ condition: 'warning', repeat: { pairs: [] } })
    expect(after('dns.not-found')).toMatchObject({ condition: 'link-works', faults: [] })
  })

  it("ends on the first server's page too when the other passes a check", () => {
    const outage = { pairs: [broken('tls.expired', B, 5, { down: B })] }
    const given = (checks) => codesOf(statusOf(A, { ...outage, testsOf: () => ({ checks, attempts: [] }) }))
    expect([given([red(5)]), given([red(5), red(2)]), given([red(5), green(1)])]).toEqual([
      ['tls.expired'],
      ['tls.expired'],
      [],
    ])
  })

  it('with a fault at each end names both, and leaves the message to the other admin for later', () => {
    const findings = [finding('federation.allow-list', B), finding('outbound.tls', A)]
    const both = statusOf(A, { pairs: [broken('outbound.tls', A, 1, { findings, handover: { to: B } })] })
    expect(both).toMatchObject({ headline: expect.stringContaining('The admin of a.test must act.'), next: null })
  })

  it('keeps its exact error while later tests see only that it fails', () => {
    const vague = broken('outbound.unreachable', A, 1, { reasonFrom: A })
    expect(statusOf(A, { pairs: [...facts.pairs, vague] })).toMatchObject({
      faults: [{ code: 'outbound.unreachable' }, { code: 'outbound.tls' }],
      next: { command: 'ask-reason' },
    })
    expect(codesOf(statusOf(A, { pairs: [{ ...vague, finishedAt: ago(9) }, ...facts.pairs] }))).toEqual([
      'outbound.tls',
    ])
  })

  it("ends with the receiver's outage that caused it", () => {
    const outage = { pairs: [broken('tls.expired', B, 5, { about: B, down: B })], checks: [red(5)] }
    expect(status(outage)).toMatchObject({
      condition: 'failing',
      headline: 'Broken.',
      faults: [{ code: 'tls.expired' }],
    })
    expect(status({ ...outage, attempts: [passed(1)] })).toMatchObject({ condition: 'reachable', pair: null })
  })

  it('that only an admin can see asks for a sign-in, and is not drawn as working meanwhile', () => {
    const pairs = [broken('federation.not-sending', A, 5, { admin: A, statuses: ['broken', 'ok'] }), pair([A, B], NOW)]
    expect(statusOf(A, { pairs })).toMatchObject({ pair: null, next: { command: 'between', own: A, with: 'admin' } })
  })
})

it("lets a homeserver overrule this computer's failure to connect, but not a route that is missing", () => {
  const reached = { pairs: [pair([A, B], NOW)] }
  const unrouted = check(B, ago(1), { findings: [finding('http.route-missing', B)], broken: ['joins'] })
  expect(codesOf(status({ ...reached, checks: [red(1)] }))).toEqual([])
  expect(status({ ...reached, checks: [unrouted] }).condition).toBe('impaired')
})

it('does not take a check that could not test joins for their repair', () => {
  const unrouted = check(B, ago(9), { findings: [finding('http.route-missing', B)], broken: ['joins'] })
  const unsure = { ...green(1), capabilities: { ...green(1).capabilities, joins: 'unknown' } }
  expect(codesOf(status({ checks: [unrouted, unsure] }))).toEqual(['http.route-missing'])
})

describe('a fault in a log', () => {
  const logged = {
    ...finding('tls.untrusted', null),
    servers: [B],
    direction: 'outbound',
    lastAt: ago(30),
    isOver: false,
  }
  const log = (server, more) => ({ server, openedAt: ago(5), findings: [{ ...logged, ...more }] })

  it('outlasts a check of the other server, and leads to both directions', () => {
    for (const own of [A, null])
      expect(status({ log: log(own), checks: [green(1)] })).toMatchObject({
        condition: 'link-broken',
        next: { command: 'between', own, other: B },
      })
  })

  it('ends with a test after the log was opened, since its times may be in another zone', () => {
    const after = (minutes) => codesOf(status({ log: log(A), pairs: [pair([A, B], ago(minutes))] }))
    expect([after(10), after(1)]).toEqual([['tls.untrusted'], []])
  })

  it("counts for the log's own server only if it is that server's fault", () => {
    const own = { blame: blame('own-admin', '') }
    expect(
      [log(A), log(A, own), log(A, { ...own, isOver: true })].map((one) => codesOf(statusOf(A, { log: one }))),
    ).toEqual([[], ['tls.untrusted'], []])
  })
})

it("follows a room's diagnoses, for the server that the homeserver did not reach", () => {
  const room = (minutes, isReached) => ({
    homeserver: A,
    findings: [],
    finishedAt: ago(minutes),
    servers: [{ server: B, isReached, cause: isReached ? null : 'outbound.unreachable', detail: '' }],
  })
  const rooms = [room(9, false), room(5, null)]
  expect([status({ rooms }), statusOf(A, { rooms })].map(codesOf)).toEqual([['outbound.unreachable'], []])
  expect(codesOf(status({ rooms: [...rooms, room(1, true)] }))).toEqual([])
})

it("puts a stopped homeserver in the watch's headline before the watch has alerted", () => {
  const watched = {
    id: 1,
    server: A,
    isOn: true,
    checkedAt: ago(1),
    unreadable: null,
    outbound: { status: 'ok' },
    stuck: [],
  }
  const watch = { servers: [], homeservers: [watched], degradations: [] }
  const summary = (connection) =>
    summariseWatch(watch, [statusOf(A, { homeservers: [homeserver(A, { watched, status: connection })] })])
  expect(summary({ kind: 'connected' }).overall).toBe('ok')
  expect(summary({ kind: 'failing', problem: { text: 'Refused.', command: null } })).toEqual({
    overall: 'failing',
    headline: 'Fedlens cannot read the admin API of a.test.',
  })
})
