// `npm test`, or with --slow, `npm run test:slow`. The two test configurations say which tests are slow.
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { hasDisplay, runInProject, virtualScreens } from './in-project.js'
import { getReady } from './ready.js'

const WINDOW_WORKERS = 3

/** The report is held back until the end, or Vitest's thousands of lines would bury a failure in it. */
async function runWindowTests(project) {
  const folder = mkdtempSync(path.join(tmpdir(), 'fedlens-report-'))
  const file = path.join(folder, 'report')
  const output = openSync(file, 'w')
  // Windows on one screen share a clipboard, so a real screen takes one worker.
  const hasPassed = await runInProject(
    `playwright test --project ${project} --workers ${hasDisplay ? 1 : WINDOW_WORKERS}`,
    {
      env: { FEDLENS_TEST_SCREENS: JSON.stringify(await virtualScreens(WINDOW_WORKERS)) },
      stdio: ['ignore', output, output],
    },
  )
  const report = readFileSync(file, 'utf8')
  rmSync(folder, { recursive: true, force: true })
  return { hasPassed, report }
}

const SUITES = {
  // Both spend much of their time waiting on real servers, so they share the processors well.
  fast: () => Promise.all([runInProject('vitest run --project fast'), runWindowTests('fast')]),
  // In turn: these tests tell a silent server from a live one by short timeouts, which need a free processor.
  slow: async () => [await runInProject('vitest run --project slow --maxWorkers 5'), await runWindowTests('slow')],
}

async function runSuite(project) {
  if (!(await runInProject('node scripts/electron-for-tests.js')))
    console.error("So the window tests run in Chromium, and those of Electron's shell are skipped.")

  const [vitest, { hasPassed: playwright, report }] = await SUITES[project]()
  console.log(report)
  const outcome = (hasPassed) => (hasPassed ? 'passed' : 'FAILED')
  const rest = project === 'fast' ? ' "npm run test:slow" runs the rest.' : ''
  console.log(`Vitest ${outcome(vitest)}. Playwright ${outcome(playwright)}.${rest}`)
  return vitest && playwright
}

const { slow } = parseArgs({ options: { slow: { type: 'boolean' } } }).values
getReady()
if (process.platform !== 'win32' && !(await runInProject('bash scripts/install-homeservers.sh synapse'))) {
  console.error('Synapse could not be installed, so the suites that need it cannot run.')
}
process.exitCode = (await runSuite(slow ? 'slow' : 'fast')) ? 0 : 1
