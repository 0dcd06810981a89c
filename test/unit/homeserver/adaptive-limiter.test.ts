import { describe, expect, it } from 'vitest'
import { AdaptiveLimiter } from '../../../electron/features/homeserver/adaptive-limiter.ts'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'

/** Asks a homeserver that takes `delayOf(n)` for request n, or refuses it where that is null. */
async function run(count, delayOf) {
  const clock = new VirtualClock(0)
  const sleep = (ms) => new Promise((resolve) => clock.after(ms, resolve))
  const requests = []
  let inFlight = 0
  const done = new AdaptiveLimiter({ context: { clock }, connection: { sleep } }).run(
    () => (requests.length < count ? requests.length : undefined),
    async (n) => {
      requests.push({ at: clock.now(), atOnce: ++inFlight })
      await sleep(delayOf(n) ?? 1)
      inFlight--
      return delayOf(n) !== null
    },
  )
  do await new Promise(setImmediate)
  while (clock.step(Infinity))
  await done
  const mostAtOnce = (from, to) => Math.max(...requests.slice(from, to).map(({ atOnce }) => atOnce))
  return { requests, mostAtOnce, tookMs: clock.now() }
}

describe('the concurrency of a count', () => {
  it.each([5, 300])('is four at a time for a homeserver that always takes %i ms', async (ms) => {
    expect((await run(400, () => ms)).tookMs).toBe(100 * ms)
  })

  it('eases off while the homeserver is slow, and picks up again', async () => {
    const { requests, mostAtOnce } = await run(300, (n) => (n >= 100 && n < 200 ? 200 : 10))
    expect([mostAtOnce(0, 100), mostAtOnce(130, 200), mostAtOnce(240, 300)]).toEqual([4, 1, 4])
    expect(requests[151].at - requests[150].at).toBe(400)
  })

  it.each([
    ['is slow from the start', () => 2000],
    ['refuses', () => null],
  ])('eases off where the homeserver %s', async (_how, delayOf) => {
    expect((await run(60, delayOf)).mostAtOnce(30, 60)).toBe(1)
  })

  it('does not ease off for a few large answers', async () => {
    const { requests } = await run(200, (n) => (n % 10 === 0 ? 500 : 10))
    expect(requests.slice(4).filter(({ atOnce }) => atOnce < 4)).toEqual([])
  })
})
