import { expect, it } from 'vitest'
import { HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { openFixture } from '../../support/fixture.ts'

const NOON = Date.UTC(2026, 11, 20, 12)
const EVER = { id: 1, from: 0, to: 2 * NOON }

it("opens a homeserver's failures and readings from format 5", async () => {
  const api = openFixture(5)
  expect(await api('timeline.began', EVER)).toMatchObject([
    { server: 'b.test', from: NOON - 2 * HOUR_MS, to: NOON + MINUTE_MS, isOpen: false },
    { server: 'c.test', from: NOON - HOUR_MS, to: NOON + 3 * HOUR_MS, isOpen: true },
    { server: 'd.test', from: NOON + 2 * HOUR_MS, to: NOON + 3 * HOUR_MS, isOpen: true },
  ])
  expect(await api('timeline.readings', { id: 1 })).toEqual([
    { from: NOON, to: NOON + MINUTE_MS },
    { from: NOON + 3 * HOUR_MS, to: NOON + 3 * HOUR_MS },
  ])
})

it.each([1, 2, 3])('gives the timeline a failure that was reset in format %i', async (format) => {
  expect(await openFixture(format)('timeline.began', EVER)).toEqual([
    {
      server: 'closed.example',
      from: 1797846303832,
      to: 1797846306413,
      endedAt: 1797846306413,
      isOpen: false,
      isDated: true,
    },
  ])
})
