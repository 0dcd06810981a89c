import { vi } from 'vitest'
import { watchHandlers } from '../../electron/api/watch.ts'
import { VirtualClock } from '../../electron/features/simulator/virtual-clock.ts'
import { testContext } from './context.ts'

/** The app's watch on a clock that moves only between checks. With a `random` of 1/3 the backoff has no jitter. */
export function startWatch(lab, { at = Date.now(), ...options } = {}) {
  const timers = new VirtualClock(at)
  let sleptMs = 0
  const clock = { now: () => timers.now() + sleptMs, after: (ms, action) => timers.after(ms, action) }
  const context = testContext({
    flags: { ...lab.settings, timeoutSeconds: 60 },
    clock,
    random: () => 1 / 3,
    ...options,
  })
  const api = watchHandlers(context)
  const alerts = []
  context.events.on('watch.alert', (alert) => alerts.push(alert))
  const servers = () => api['watch.status']().servers
  const isChecking = () => servers().some((server) => server.isChecking)
  const settled = () => vi.waitUntil(() => !isChecking(), { timeout: 100_000, interval: 5 })

  return {
    context,
    api,
    clock,
    servers,
    alerts,
    events: () => alerts.map(({ event }) => event),
    /** Timers stand still, as they do in a sleeping computer. */
    sleep: (ms) => (sleptMs += ms),

    async add(...population) {
      population.forEach(lab.set)
      api['watch.add']({ servers: population.map(({ name }) => name) })
      await settled()
    },

    /** Runs the clock to the next check, and returns how long that took. */
    async nextCheck() {
      const from = clock.now()
      while (!isChecking()) timers.step(Infinity)
      await settled()
      return clock.now() - from
    },
  }
}
