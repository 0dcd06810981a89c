import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { HOUR_MS } from '../../../shared/basics/time.ts'
import { frameAt, stepFrom } from '../../../shared/sweep/frame.ts'
import { applyProgress } from '../../../shared/sweep/sweep.ts'
import { timelineOf } from '../../../shared/sweep/timeline.ts'
import { madeUp, reportOf, STARTED_AT } from '../../support/recordings.ts'

const anyServer = fc.record({
  waits: fc.tuple(fc.nat(3000), fc.nat(300), fc.nat(300), fc.nat(300)),
  kind: fc.constantFrom('alive', 'no-name', 'refused', 'throttled', 'deferred'),
})

const anyRoom = fc.array(anyServer, { minLength: 1, maxLength: 30 }).map((servers) =>
  servers.map(({ waits: [start, resolve, connect, send], kind }, index) => {
    const [connectAt, sendAt, end] = [start + resolve, start + resolve + connect, start + resolve + connect + send]
    const options = {
      alive: { times: [start, connectAt, sendAt, end] },
      throttled: { times: [start, connectAt, sendAt, end], cause: 'http.rate-limited' },
      refused: { times: [start, connectAt, null, end], cause: 'connect.refused' },
      'no-name': { times: [start, null, null, end], cause: 'dns.not-found' },
      deferred: { deferred: true },
    }
    return madeUp(`s${index}.test`, options[kind])
  }),
)

/** What a window hears while the sweep runs: each destination again whenever it moves on, in order of time. */
function eventsOf(stored, waiting) {
  const events = stored.destinations.flatMap((done, order) => {
    let known = waiting.destinations[order]
    return ['attemptedAt', 'connectingAt', 'sendingAt', 'finishedAt']
      .filter((field) => done[field] !== null)
      .map((field) => {
        known = field === 'finishedAt' ? done : { ...known, [field]: done[field] }
        return { atMs: done[field] - STARTED_AT, batch: { ...waiting, destinations: [known] } }
      })
  })
  return events.sort((a, b) => a.atMs - b.atMs)
}

const beforeAnyAttempt = (room) =>
  reportOf(
    room.map((server) => ({ ...server, attempt: null })),
    { status: 'running' },
  )

describe('a frame', () => {
  it('shows at any instant of a replay what the live view showed then', () => {
    fc.assert(
      fc.property(anyRoom, fc.nat(4000), (room, atMs) => {
        const [stored, waiting] = [reportOf(room), beforeAnyAttempt(room)]
        const heard = eventsOf(stored, waiting).filter((event) => event.atMs <= atMs)
        const played = heard.reduce((report, { batch }) => applyProgress(report, [batch]), waiting)

        const live = frameAt(timelineOf(played, STARTED_AT + atMs), Infinity)
        const sought = frameAt(timelineOf(stored), atMs)
        expect(sought.states).toEqual(live.states)
        expect(sought.counts).toEqual(live.counts)
      }),
      { numRuns: 500 },
    )
  })

  it('ends on the result of the sweep', () => {
    fc.assert(
      fc.property(anyRoom, (room) => {
        const [stored, waiting] = [reportOf(room), beforeAnyAttempt(room)]
        const batches = [...eventsOf(stored, waiting).map(({ batch }) => batch), { ...stored, destinations: [] }]
        expect(applyProgress(waiting, batches)).toEqual(stored)
        expect(frameAt(timelineOf(stored), Infinity).states).toEqual(stored.destinations.map(({ outcome }) => outcome))
      }),
    )
  })

  it('steps through every state of a server, forwards and back', () => {
    const timeline = timelineOf(reportOf([madeUp('a.test', { times: [10, 20, 35, 50] })]))
    const seen = [0, 10, 20, 35, 50].map((atMs) => [
      frameAt(timeline, atMs).states[0],
      stepFrom(timeline, atMs, -1),
      stepFrom(timeline, atMs, 1),
    ])
    expect(seen).toEqual([
      ['queued', 0, 10],
      ['resolving', 0, 20],
      ['connecting', 10, 35],
      ['sending', 20, 50],
      ['reachable', 35, 50],
    ])
  })

  it('calls a server that a cancelled sweep left queued until the end, and then not tried', () => {
    const timeline = timelineOf(
      reportOf([madeUp('a.test', { times: [0, 1, 2, 9] }), madeUp('b.test')], { status: 'cancelled' }),
    )
    expect([8, 9].map((atMs) => frameAt(timeline, atMs).states[1])).toEqual(['queued', 'not-tried'])
  })

  it('forgets an attempt that was under way when the sweep was cancelled', () => {
    const waiting = reportOf([madeUp('a.test')], { status: 'running' })
    const started = { ...waiting, destinations: [{ ...waiting.destinations[0], attemptedAt: STARTED_AT }] }
    const cancelled = reportOf([madeUp('a.test')], { status: 'cancelled' })
    expect(applyProgress(waiting, [started, { ...cancelled, destinations: [] }])).toEqual(cancelled)
  })

  it('leaves out the time between a cancel and a resume, but not a long wait on a silent server', () => {
    const silent = madeUp('a.test', { times: [0, 5, null, 60_000], cause: 'connect.timeout' })
    const resumed = madeUp('b.test', { times: [HOUR_MS, HOUR_MS + 1, HOUR_MS + 2, HOUR_MS + 100] })
    expect(timelineOf(reportOf([silent, resumed])).durationMs).toBe(60_100)
  })

  it("keeps a server's steps in order when the computer's clock stepped back", () => {
    const [entry] = timelineOf(reportOf([madeUp('a.test', { times: [100, 120, 40, 60] })])).entries
    expect(entry).toMatchObject({ startMs: 100, connectMs: 100, sendMs: 100, endMs: 100 })
  })
})
