import { describe, expect, it } from 'vitest'
import { chooseOutboundTargets } from '../../../electron/features/watch/homeserver/observe.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { homeserverFindings, isStuckCandidate, judgeCandidate, judgeOutbound } from '../../../shared/watch/rules.ts'
import { counted, NOW } from '../../support/destinations.ts'

const OUTBOUND_RESULTS = {
  ok: { status: 'ok', cause: null },
  unclear: { status: 'unknown', cause: null },
  failed: { status: 'broken', cause: 'outbound.unreachable' },
  'no-key': { status: 'broken', cause: 'send.cannot-fetch-our-keys' },
  denied: { status: 'broken', cause: 'federation.allow-list' },
}

/** Each word is one server's result. "+": this computer reaches it. "*": the homeserver reached it earlier. "-": it is backing off. */
function outboundOf(words) {
  const each = words
    .split(' ')
    .filter(Boolean)
    .map((word, index) => ({ word, server: `s${index}.test` }))
  const marked = (mark) => new Set(each.filter(({ word }) => word.includes(mark)).map(({ server }) => server))
  const results = each.map(({ word, server }) => ({
    server,
    detail: 'Said.',
    ...OUTBOUND_RESULTS[word.replace(/[+*-]+$/, '')],
  }))
  return judgeOutbound({ results, reachableLocally: marked('+'), reachedBefore: marked('*'), backingOff: marked('+-') })
}

const cutOff = (outbound) => homeserverFindings({ server: 'own.test', unreadable: null, outbound, stuck: [] }, 0)[0]

describe("a homeserver's outbound test", () => {
  it.each([
    ['it reaches one, and the rest are down', 'ok failed* failed* failed*', 'ok'],
    ['it fails at two that answer, but reaches a third', 'ok failed+ failed+', 'ok'],
    ['it fails at all that answer', 'failed+ failed+ failed', 'broken'],
    ['none can fetch its keys', 'no-key+ no-key+', 'broken'],
    ['one connection is still open', 'ok failed+ failed+ failed+', 'broken'],
    ['two connections are still open', 'ok ok failed+ failed+ failed+', 'broken'],
    ['it has long failed at a few that answer', 'ok failed+- failed+- failed+-', 'ok'],
    ['all that worked have gone, for this computer too', 'failed* failed* failed*', 'broken'],
    ['its only two peers are down', 'failed* failed*', 'unknown'],
    ['all that it knows were dead already', 'failed failed failed failed', 'unknown'],
    ['allow-lists refuse it', 'denied+ denied+ denied+', 'unknown'],
    ['it does not say', 'unclear unclear', 'unknown'],
    ['it knows no server', '', 'unknown'],
  ])('where %s', (_case, words, status) => {
    expect(outboundOf(words).status).toBe(status)
  })

  const failingFor = (reason, cause) => {
    const results = [{ server: 'b.test', status: 'broken', reason, cause, detail: 'Said.' }]
    return cutOff(
      judgeOutbound({
        results,
        reachableLocally: new Set(['b.test']),
        reachedBefore: new Set(),
        backingOff: new Set(),
      }),
    )
  }

  it('is certain that federation is off, even with only one server', () => {
    expect(failingFor('own-federation-off', 'federation.disabled')).toMatchObject({
      detail: 'Said.',
      blame: { isCertain: true },
    })
  })

  it.each([
    ['failed', 'ask-reason'],
    ['unexplained', 'between'],
  ])('after a request that is %s, suggests %s', (reason, command) => {
    expect(failingFor(reason, 'outbound.unreachable').next.command).toBe(command)
  })

  it('says that the fault is uncertain with only one server, or with no control server', () => {
    expect(cutOff(outboundOf('failed+')).detail).toContain('either end')
    expect(cutOff(outboundOf('failed* failed* failed*')).detail).toContain('cannot reach those servers either')
    expect(cutOff(outboundOf('failed+ failed+')).detail).toBe('Said.')
  })

  it('targets more than the busiest servers, and never the homeserver itself or a bad name', () => {
    const busy = Array.from({ length: 200 }, (_, index) => ({ ...counted(`s${index}.test`), position: 1000 - index }))
    expect(chooseOutboundTargets('own.test', busy, { watched: ['w.test'], reachedBefore: [] }).first).toEqual([
      's0.test',
      's10.test',
      's20.test',
      's30.test',
      's40.test',
    ])
    const few = [
      counted('old.test', { failingForMs: DAY_MS }),
      counted('new.test', { failingForMs: HOUR_MS }),
      counted('@room'),
    ]
    expect(
      chooseOutboundTargets('Own.test', few, { watched: ['own.test', 'w.test'], reachedBefore: [] }).first,
    ).toEqual(['w.test', 'new.test', 'old.test'])
  })
})

describe('a destination with undelivered rooms', () => {
  it.each([
    ['held-back', 'reachable', 'ok', { outboundFailure: null }],
    ['held-back', 'reachable', 'unclear', { outboundFailure: null }],
    ['held-back', 'reachable', 'failed', { outboundFailure: { cause: 'outbound.unreachable' } }],
    ['held-back', 'untested', 'ok', { outboundFailure: null }],
    ['held-back', 'untested', 'failed', null],
    ['held-back', 'untested', 'unclear', null],
    ['stalled', 'unreachable', 'ok', { outboundFailure: null }],
    ['stalled', 'unreachable', 'failed', null],
    ['stalled', 'rejects-messages', 'ok', null],
    ['stalled', 'reachable', 'failed', null],
  ])('and %s, which is %s here and %s for the homeserver', (kind, local, outbound, evidence) => {
    expect({ evidence: judgeCandidate(kind, local, OUTBOUND_RESULTS[outbound]) }).toMatchObject({ evidence })
  })

  it('is no candidate while its rooms are being delivered, or once its backoff has run out', () => {
    const failing = {
      ...counted('a.test', { owed: 1, failingForMs: HOUR_MS }),
      lastFailureAt: NOW,
      retryIntervalMs: HOUR_MS,
    }
    expect([NOW, NOW + HOUR_MS].map((now) => isStuckCandidate(failing, now))).toEqual([true, false])
    expect(isStuckCandidate(counted('a.test', { owed: 1 }), NOW)).toBe(false)
  })

  it('is a candidate with a backoff alone, which delays room keys, unless it shares no room', () => {
    const failing = counted('a.test', { owed: 0, failingForMs: HOUR_MS })
    const stranger = { ...failing, count: { ...failing.count, rooms: 0 } }
    expect([failing, stranger].map((one) => isStuckCandidate(one, NOW))).toEqual([true, false])
  })
})

describe('the wording of an alert', () => {
  const stuck = (server, changes) => ({
    server,
    kind: 'held-back',
    undeliveredRooms: 2,
    nextAttemptAt: HOUR_MS,
    outboundFailure: null,
    ...changes,
  })
  const findingFor = (...some) =>
    homeserverFindings({ server: 'own.test', unreadable: null, outbound: null, stuck: some }, 0)[0]

  it('adds up the rooms of destinations that are held back, and gives the last retry', () => {
    expect(findingFor(stuck('a.test'), stuck('b.test', { nextAttemptAt: 2 * HOUR_MS }))).toMatchObject({
      message:
        'own.test is still backing off from a.test and b.test, although those servers are reachable. Messages are undelivered in 4 rooms in total.',
      detail: 'Reset the backoff to end the wait. Otherwise own.test retries the last of them in 2 h.',
    })
    expect(findingFor(stuck('a.test', { nextAttemptAt: null })).detail).toContain('never retries')
  })

  it('advises no reset where only this computer reaches the destination', () => {
    expect(findingFor(stuck('a.test', { outboundFailure: { cause: null, detail: 'Said.' } }))).toMatchObject({
      message: 'own.test cannot reach a.test, but this computer can. Messages are undelivered in 2 rooms.',
      detail: 'Said. Resetting the backoff would not help.',
    })
  })

  it('says which servers a homeserver that is cut off still reaches', () => {
    expect(cutOff(outboundOf('ok failed+ failed+ failed+')).message).toBe(
      'own.test can reach only some of the tested servers: s0.test. Its requests to s1.test, s2.test and s3.test fail, but this computer can reach those servers.',
    )
  })
})
