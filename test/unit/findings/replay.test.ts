import { globSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { CODES } from '../../../shared/findings/codes.ts'
import { fileNameOf, filesIn, load, SAVED_FOLDER } from '../../replay/files.ts'
import { replay, replayCheck } from '../../replay/replay.ts'
import { SCENARIOS } from '../../scenarios/catalogue.ts'
import { contradictionsIn, expectReport, revealingDepth } from '../../scenarios/harness/expectations.ts'

// To save them anew, run the test of the same name in test/integration/ with FEDLENS_SAVE_OBSERVATIONS=1.
describe('what a check observed of a real set-up gets the same diagnosis', () => {
  for (const scenario of SCENARIOS) {
    it(scenario.name, () => {
      expectReport(expect, replayCheck(load('check', fileNameOf(scenario.name))), scenario, revealingDepth(scenario))
    })
  }
})

describe.for(['between', 'room'])('what %s observed of real servers gets the result that they bore out', (folder) => {
  for (const file of filesIn(folder)) {
    it(file, () => {
      const diagnoses = load(folder, file)
      expect(diagnoses.map(replay)).toEqual(diagnoses.map(({ result }) => result))
      for (const { code, severity } of diagnoses.flatMap(({ result }) => result.findings))
        expect(CODES[code].severities, code).toContain(severity)
    })
  }
})

it('saved observations hold no access token, private key or local path', () => {
  const isPrivate = (file) =>
    /syt_|PRIVATE KEY|ed25519 \w+ |\/(tmp|home|root|Users)\//.test(readFileSync(path.join(SAVED_FOLDER, file), 'utf8'))
  expect(globSync('*/*.json', { cwd: SAVED_FOLDER }).filter(isPrivate)).toEqual([])
})

describe('the catalogue', () => {
  it('has one file of observations for each scenario, and no other', () => {
    expect(filesIn('check')).toEqual(SCENARIOS.map(({ name }) => fileNameOf(name)).toSorted())
  })

  it('expects nothing of Fedlens that a real Synapse contradicts', () => {
    const found = SCENARIOS.flatMap((scenario) => contradictionsIn(scenario).map((what) => `${scenario.name}: ${what}`))
    expect(found).toEqual([])
  })
})
