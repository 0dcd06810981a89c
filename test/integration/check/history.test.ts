import { describe, expect, it } from 'vitest'
import { attemptStore } from '../../../electron/core/store/attempts.ts'
import { checkStore } from '../../../electron/core/store/checks.ts'
import { scheduleStore } from '../../../electron/core/store/schedules.ts'
import { attemptResult } from '../../../renderer/components/history-series.ts'
import { HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { labChecker, problemsOf } from '../../support/lab.ts'

const NAME = 'hs.test'
const subjectsOf = ({ changes }) => changes.items.map(({ subject }) => subject)

async function withSchedule(server) {
  const checker = await labChecker([{ name: NAME, ...server }], { random: () => 0 })
  const schedules = checker.context.use(scheduleStore)
  const schedule = {
    intervalMs: HOUR_MS,
    nextAttemptAt: Date.now() + HOUR_MS,
    failures: 3,
    source: 'policy',
    failingSince: 1,
    statedUntil: null,
    manualRetryUsed: false,
  }
  schedules.set('own', NAME, schedule)
  return { ...checker, schedule, stored: () => schedules.get('own', NAME) }
}

describe('what changed', () => {
  it('is measured from the last pass, however many failures came between', async () => {
    const { lab, check } = await labChecker([{ name: NAME }])
    const passed = await check(NAME)
    expect(passed.changes).toBeNull()

    lab.set({
      name: NAME,
      discovery: 'well-known-srv',
      fault: 'tls.expired',
      software: { name: 'Synapse', version: '2' },
    })
    await check(NAME)
    const failing = await check(NAME)
    expect(failing.changes).toMatchObject({ since: passed.finishedAt, sinceVerdict: 'ok' })
    expect(subjectsOf(failing)).toEqual(['Problems', 'Delegation', 'SRV records', 'Certificate', 'Software'])
    expect(failing.changes.items[1]).toMatchObject({ before: 'None', after: `matrix.${NAME}` })
  })

  it('shows what a repair did, and then nothing', async () => {
    const { lab, check } = await labChecker([{ name: NAME, fault: 'connect.refused' }])
    await check(NAME)
    lab.set({ name: NAME })
    expect(subjectsOf(await check(NAME))).toEqual(['Problems', 'Addresses'])
    expect(subjectsOf(await check(NAME))).toEqual([])
  })

  it('includes a key that changed under its ID, until the old one is back', async () => {
    const { lab, check } = await labChecker([{ name: NAME }])
    await check(NAME)
    lab.set({ name: NAME, fault: 'keys.changed' })
    expect(subjectsOf(await check(NAME))).toEqual(['Problems', 'Keys'])
    expect(problemsOf(await check(NAME))).toEqual(['warning keys.changed'])
    lab.set({ name: NAME })
    expect(problemsOf(await check(NAME))).toEqual([])
  })

  it('is forgotten with the rest of history', async () => {
    const { context, check } = await labChecker([{ name: NAME }])
    const { finishedAt } = await check(NAME)
    const checks = context.use(checkStore)
    checks.prune(finishedAt)
    expect(checks.recent()).toHaveLength(1)
    checks.prune(finishedAt + 1)
    expect([checks.recent(), checks.knownKeys('own', NAME)]).toEqual([[], []])
  })
})

describe('backoff in a check', () => {
  it('neither starts nor grows a schedule, and records the attempt', async () => {
    const { lab, context, check, schedule, stored } = await withSchedule({ fault: 'http.bad-gateway' })
    lab.set({ name: 'other.test', fault: 'http.bad-gateway' })
    await Promise.all([check(NAME), check('other.test')])
    expect([stored(), context.use(scheduleStore).get('own', 'other.test')]).toEqual([schedule, null])
    expect(context.use(attemptStore).history('own', NAME)).toMatchObject([
      { by: 'check', outcome: 'unreachable', cause: 'http.bad-gateway', retry: null },
    ])
  })

  it('records a server that fails its check, and still accepts messages, as impaired', async () => {
    const { context, check } = await labChecker([{ name: NAME, fault: 'proxy.rewrites-path' }])
    expect(await check(NAME)).toMatchObject({ verdict: 'failing', capabilities: { messages: 'ok' } })
    expect(context.use(attemptStore).history('own', NAME).map(attemptResult)).toEqual([
      { standing: 'impaired', code: 'proxy.rewrites-path' },
    ])
  })

  it('clears a schedule on success', async () => {
    const { check, stored } = await withSchedule({})
    await check(NAME)
    expect(stored()).toBeNull()
  })

  it('halts at a stated wait, and sends nothing more until it is told to ignore that', async () => {
    const { lab, check, schedule, stored } = await withSchedule({
      fault: 'http.rate-limited',
      retryAfterMs: 20 * MINUTE_MS,
    })
    const seen = lab.record()
    const matrixRequests = () => seen.requests.filter(({ path }) => path.startsWith('/_matrix')).length
    const { finishedAt } = await check(NAME)
    expect(stored()).toEqual({ ...schedule, statedUntil: finishedAt + 20 * MINUTE_MS })

    expect(await check(NAME)).toMatchObject({ heldUntil: finishedAt + 20 * MINUTE_MS, conclusive: false })
    expect(matrixRequests()).toBe(1)
    lab.set({ name: NAME })
    expect(await check(NAME, { ignoreBackoff: true })).toMatchObject({ verdict: 'ok', heldUntil: null })
    expect(stored()).toBeNull()
  })

  it("keeps a healthy server's request for a pause", async () => {
    const { check, stored } = await withSchedule({ weaveBackoffMs: MINUTE_MS })
    expect((await check(NAME)).verdict).toBe('ok')
    expect(stored()).toMatchObject({ source: 'weave-backoff', failures: 0, intervalMs: MINUTE_MS })
  })
})
