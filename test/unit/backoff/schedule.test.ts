import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { DEFAULT_POLICY } from '../../../electron/core/backoff/policy.ts'
import {
  inHintOrder,
  isUnderStatedWait,
  mayAttempt,
  mayRetryNow,
  nextSchedule,
  phaseOf,
  resultOfRefusal,
} from '../../../electron/core/backoff/schedule.ts'

const now = Date.UTC(2026, 0, 1)
const MINUTE = 60_000
const WEEK = 7 * 24 * 60 * MINUTE
const failure = { kind: 'failure' }

const refusal = (status, headers = {}, json = undefined) => resultOfRefusal({ status, headers, json }, now)
const decide = (previous, result, { hintMs = 0, draw = 0 } = {}) =>
  nextSchedule(previous, result, { now, policy: DEFAULT_POLICY, random: () => draw, hintMs })
const after = (...args) => decide(...args).schedule
const failing = (intervalMs) => after(null, failure, { hintMs: intervalMs })
const failTimes = (count) => Array.from({ length: count }).reduce((schedule) => after(schedule, failure), null)

describe('the backoff table', () => {
  it('clears the schedule on success, but keeps away for X-Weave-Backoff', () => {
    expect(after(failing(WEEK), { kind: 'success', floorMs: 90_000 })).toMatchObject({
      intervalMs: 90_000,
      nextAttemptAt: now + 90_000,
      failures: 0,
      failingSince: null,
      source: 'weave-backoff',
    })
  })

  it('clears the schedule on success', () => {
    expect(after(failing(WEEK), { kind: 'success' })).toBeNull()
  })

  it.each([429, 503])('waits for the Retry-After of a %i, plus up to a quarter', (status) => {
    const result = refusal(status, { 'retry-after': '120' })
    expect(after(null, result, { hintMs: WEEK })).toMatchObject({ intervalMs: 120_000, source: 'retry-after' })
    expect(after(failing(WEEK), result, { draw: 0.999999 }).intervalMs).toBe(150_000)
  })

  it('reads retry_after_ms from a 429 or a 503, and prefers the header', () => {
    const body = { retry_after_ms: 4000 }
    expect(after(null, refusal(429, {}, body))).toMatchObject({ intervalMs: 4000, source: 'retry_after_ms' })
    expect(after(null, refusal(429, { 'retry-after': '9' }, body)).intervalMs).toBe(9000)
    expect(after(null, refusal(429, { 'retry-after': 'soon' }, body)).intervalMs).toBe(4000)
    expect(after(null, refusal(503, {}, body)).source).toBe('retry_after_ms')
    expect(after(null, refusal(500, {}, body)).source).toBe('policy')
  })

  it.each([failure, refusal(502), refusal(429)])('seeds a first failure with exactly the hint (%o)', (result) => {
    expect(after(null, result, { hintMs: 3_600_000, draw: 0.9 })).toMatchObject({
      intervalMs: 3_600_000,
      failures: 1,
      source: 'hint',
    })
  })

  it.each([500, 502, 503, 429])("gives a first bare %i the policy's first interval", (status) => {
    expect(after(null, refusal(status))).toMatchObject({ intervalMs: 10 * MINUTE, source: 'policy' })
  })

  it.each([failure, refusal(404), refusal(401)])(
    'retries any other first failure once at the normal interval (%o)',
    (result) => {
      expect(after(null, result)).toMatchObject({ intervalMs: 5 * MINUTE, failingSince: now, source: 'grace' })
    },
  )

  it('doubles an existing interval with jitter, and ignores the hint', () => {
    const schedule = failing(60 * MINUTE)
    expect(after(schedule, failure, { hintMs: WEEK })).toMatchObject({
      intervalMs: 96 * MINUTE,
      failures: 2,
      source: 'policy',
    })
    expect(after(schedule, failure, { draw: 1 }).intervalMs).toBe(168 * MINUTE)
  })

  it("grows a short interval to at least the policy's first", () => {
    expect(after(failing(1000), failure).intervalMs).toBe(10 * MINUTE)
  })

  it('treats a pause that a healthy server asked for as no schedule', () => {
    expect(after(after(null, { kind: 'success', floorMs: WEEK }), failure)).toMatchObject({
      source: 'grace',
      failures: 1,
    })
  })

  it('uses X-Weave-Backoff as a floor on any row', () => {
    expect(after(null, refusal(500, { 'x-weave-backoff': '7200000' }))).toMatchObject({
      intervalMs: 7_200_000,
      source: 'weave-backoff',
    })
    expect(after(null, refusal(500, { 'x-weave-backoff': '1000' }))).toMatchObject({
      source: 'policy',
      statedUntil: now + 1000,
    })
  })

  it('caps every wait at the maximum, and says when the cap bites', () => {
    expect(decide(null, failure, { hintMs: 604_800_000_000 })).toMatchObject({
      schedule: { intervalMs: WEEK },
      cappedFromMs: 604_800_000_000,
    })
    expect(after(null, refusal(429, { 'retry-after': '9'.repeat(400) })).intervalMs).toBe(WEEK)
    expect(decide(null, failure, { hintMs: WEEK }).cappedFromMs).toBeNull()
  })
})

describe('an unconfirmed failure', () => {
  const unconfirmed = { kind: 'failure', isUnconfirmed: true }
  const due = (schedule) => ({ ...schedule, nextAttemptAt: now })

  it('leaves a longer wait that is still running as it is', () => {
    expect(after(failing(WEEK), unconfirmed)).toEqual(failing(WEEK))
  })

  it('gets the first wait after a long one, which the next confirmed failure grows', () => {
    const twice = after(due(after(due(failing(60 * MINUTE)), unconfirmed)), unconfirmed)
    expect(twice).toMatchObject({ intervalMs: 5 * MINUTE, nextAttemptAt: now + 5 * MINUTE, failures: 3 })
    const confirmed = after(twice, failure, { hintMs: WEEK })
    expect(confirmed).toMatchObject({ intervalMs: 96 * MINUTE, source: 'policy' })
    expect(after(confirmed, failure).intervalMs).toBeCloseTo(1.6 * 96 * MINUTE)
  })

  it('counts as the one retry at the normal interval', () => {
    expect(after(after(null, unconfirmed), failure)).toMatchObject({ intervalMs: 10 * MINUTE, source: 'policy' })
  })

  it('still waits as long as the server asked', () => {
    const result = { ...unconfirmed, pause: { ms: 60 * MINUTE, source: 'retry-after' } }
    expect(after(null, result)).toMatchObject({ nextAttemptAt: now + 60 * MINUTE, statedUntil: now + 60 * MINUTE })
    expect(after(failing(WEEK), result)).toMatchObject({ nextAttemptAt: now + WEEK, statedUntil: now + 60 * MINUTE })
  })

  it('keeps the place in the queue that its hint gives', () => {
    const queue = [
      { hintMs: WEEK, schedule: after(null, unconfirmed, { hintMs: WEEK }) },
      { hintMs: 60 * MINUTE, schedule: null },
    ]
    expect(inHintOrder(queue)).toEqual(queue.toReversed())
  })
})

describe('Retry-After as a date', () => {
  it.each(['Sun, 06 Nov 1994 08:49:37 GMT', 'Sunday, 06-Nov-94 08:49:37 GMT', 'Sun Nov  6 08:49:37 1994'])(
    "measures %s against the response's own Date",
    (date) => {
      expect(after(null, refusal(503, { 'retry-after': date, date: 'Sun, 06 Nov 1994 08:48:37 GMT' })).intervalMs).toBe(
        MINUTE,
      )
    },
  )

  it('uses our clock where the response has no Date', () => {
    expect(after(null, refusal(503, { 'retry-after': 'Thu, 01 Jan 2026 00:02:00 GMT' })).intervalMs).toBe(2 * MINUTE)
  })

  it.each(['', '-5', '1.5', '1e3', 'tomorrow', '2026-01-02'])('takes no wait from "%s"', (value) => {
    expect(refusal(503, { 'retry-after': value }).kind).toBe('overloaded')
  })
})

describe('who may be tried', () => {
  it('defers a destination until it is due, unless backoff is ignored', () => {
    const schedule = failing(MINUTE)
    expect([now + MINUTE - 1, now + MINUTE].map((at) => mayAttempt(schedule, at))).toEqual([false, true])
    expect(mayAttempt(schedule, now, true)).toBe(true)
  })

  it('never ignores a wait that the server stated', () => {
    const schedule = after(null, refusal(429, { 'retry-after': '60' }))
    expect([mayAttempt(schedule, now, true), mayRetryNow(schedule, now)]).toEqual([false, false])
    expect(isUnderStatedWait(schedule, now + MINUTE)).toBe(false)
  })

  it('enters the secondary phase once three retries have failed', () => {
    expect([0, 1, 3, 4].map((count) => phaseOf(failTimes(count)))).toEqual([null, 'initial', 'initial', 'secondary'])
  })

  it('allows one "Retry now", in the initial phase', () => {
    const spent = after({ ...failTimes(1), manualRetryUsed: true }, failure)
    expect([failTimes(1), spent, failTimes(4)].map((schedule) => mayRetryNow(schedule, now))).toEqual([
      true,
      false,
      false,
    ])
  })
})

it('grows intervals geometrically and stays under the cap, for any hint and any draws', () => {
  const draws = fc.array(fc.double({ min: 0, max: 1, maxExcluded: true, noNaN: true }), {
    minLength: 20,
    maxLength: 40,
  })
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 2 ** 50 }), draws, (hintMs, values) => {
      let schedule = after(null, failure, { hintMs })
      for (const draw of values) {
        const next = after(schedule, failure, { hintMs, draw })
        expect(next.intervalMs).toBeGreaterThanOrEqual(Math.min(WEEK, Math.floor(schedule.intervalMs * 1.6)))
        expect(next.intervalMs).toBeLessThanOrEqual(
          Math.min(WEEK, Math.max(10 * MINUTE, Math.ceil(schedule.intervalMs * 2.8))),
        )
        schedule = next
      }
      expect(schedule.intervalMs).toBe(WEEK)
    }),
  )
})
