import { expect, it } from 'vitest'
import { appHandlers } from '../../../electron/api/app.ts'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { keepRetention } from '../../../electron/core/app/retention.ts'
import { attemptStore } from '../../../electron/core/store/attempts.ts'
import { startSweep } from '../../../electron/features/sweep/start.ts'
import { testContext } from '../../support/context.ts'
import { labOf } from '../../support/sweeping.ts'

const DAY = 86_400_000
const madeBy = (context) =>
  context
    .use(attemptStore)
    .history('own', 'a.test')
    .map(({ by }) => by)
    .sort()

/** A data folder with one sweep and one check of today, and a way to open it some days on. */
async function history() {
  const { lab } = await labOf({ name: 'a.test' })
  const context = testContext({ flags: lab.settings })
  keepRetention(context)
  await (
    await startSweep(context, { name: 'room', targets: [{ server: 'a.test', hintMs: 0 }] })
  ).finished
  const attempts = context.use(attemptStore)
  attempts.add({ by: 'check', realm: 'own' }, attempts.inSweep(1, 0))
  await context.close()
  return (days) =>
    testContext({ dataDir: context.dataDir, clock: { ...systemClock, now: () => Date.now() + days * DAY } })
}

it('drops history after 90 days, and keeps sweeps', async () => {
  const openAfter = await history()
  const leftAfter = async (days) => {
    const context = openAfter(days)
    keepRetention(context)
    await context.close()
    return madeBy(openAfter(days))
  }
  expect(await leftAfter(89)).toEqual(['check', 'sweep'])
  expect(await leftAfter(91)).toEqual(['sweep'])
})

it('applies a shorter retention as soon as it is saved', async () => {
  const context = (await history())(10)
  appHandlers(context)['settings.update']({ retentionDays: 7 })
  expect(madeBy(context)).toEqual(['sweep'])
})
