import { readdirSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { reportOn } from '../../../electron/diagnosis/report.ts'
import { SCENARIOS } from '../../scenarios/catalogue.ts'
import { contradictionsIn, expectReport, tellingDepth } from '../../scenarios/harness/expectations.ts'
import { fileNameOf, load, SAVED_FOLDER } from '../../scenarios/harness/saved.ts'

// To save them anew: FEDLENS_SAVE_OBSERVATIONS=1 npx vitest run test/integration/scenarios/catalogue.test.ts
describe('what was observed of a real set-up gets the same diagnosis', () => {
  for (const scenario of SCENARIOS) {
    it(scenario.name, () => {
      const seen = load(scenario)
      const report = reportOn({ ...seen, knownKeys: [] }, seen.steps[0]?.startedAt ?? seen.finishedAt)
      expectReport(expect, report, scenario, tellingDepth(scenario))
    })
  }
})

describe('the catalogue', () => {
  it('has one file of observations for each scenario, and no other', () => {
    expect(readdirSync(SAVED_FOLDER).toSorted()).toEqual(SCENARIOS.map(fileNameOf).toSorted())
  })

  it('expects nothing of Fedlens that a real Synapse contradicts', () => {
    const found = SCENARIOS.flatMap((scenario) => contradictionsIn(scenario).map((what) => `${scenario.name}: ${what}`))
    expect(found).toEqual([])
  })
})
