import { readdirSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { api, declaredSets, findings } from '../../released/api.ts'
import { broken, Facts } from '../../released/facts.ts'
import { alerts, betweenAndRoom, check, destinations, others, sweeps, watch } from '../../released/outputs.ts'
import { usage } from '../../released/usage.ts'
import { root } from '../../support/cli.ts'
import { FIXTURES } from '../../support/fixture.ts'

const PARTS = {
  usage,
  check,
  'between-room': betweenAndRoom,
  sweeps,
  destinations,
  watch,
  alerts,
  others,
  api,
  findings,
}
const RELEASES = readdirSync(FIXTURES).filter((name) => name.startsWith('release-'))

/** Another built checkout, such as a release's own, to show that a list is true of it. */
const checkout = path.resolve(process.env.FEDLENS_CHECKOUT ?? root)

const listsOf = (part) =>
  RELEASES.map((release) => JSON.parse(readFileSync(path.join(FIXTURES, release, `${part}.json`), 'utf8')))

describe("what each release's manual shows is kept", () => {
  it.each(Object.entries(PARTS))('%s', { timeout: 600_000 }, async (part, observe) => {
    const facts = new Facts()
    await observe(facts, checkout)
    expect(RELEASES).not.toEqual([])
    expect(listsOf(part).flatMap((released) => broken(released, facts.toJSON()))).toEqual([])
  })

  // No run brings out every value of a field, so each documented set must lie within one that is declared.
  it('values', () => {
    const declared = declaredSets(checkout)
    const isDeclared = (values) => declared.some((set) => values.split(' ').every((value) => set.includes(value)))
    const sets = listsOf('values').flatMap((released) => Object.entries(released))
    expect(sets.filter(([, values]) => !isDeclared(values))).toEqual([])
  })
})
