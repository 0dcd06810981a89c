import { expect, it } from 'vitest'
import { openFixture } from '../../support/fixture.ts'

it("opens a sweep's stops from format 7, and claims none for an earlier format", async () => {
  const { stops } = (await openFixture(7)('sweeps.get', { id: 1 })).sweep
  expect(stops.map(({ from, to, guessed }) => [Math.round((to - from) / 1000), guessed])).toEqual([[11, false]])
  expect((await openFixture(4)('sweeps.get', { id: 1 })).sweep.stops).toBeNull()
})
