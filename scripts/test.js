// `npm test`, or with --slow, `npm run test:slow`. vitest.config.ts says which tests are slow.
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { hasDisplay, runInProject, virtualScreens } from './in-project.js'
import { getReady } from './ready.js'

const WINDOW_WORKERS = 3

/** The report is held back until the end, or Vitest's thousands of lines would bury a failure in it. */
async function runWindowTests() {
  const folder = mkdtempSync(path.join(tmpdir(), 'fedlens-report-'))
  const file = path.join(folder, 'report')
  const output = openSync(file, 'w')
  // Windows on one screen share a clipboard, so a real screen takes one worker.
  const hasPassed = await runInProject(`playwright test --workers ${hasDisplay ? 1 : WINDOW_WORKERS}`, {
    env: { FEDLENS_TEST_SCREENS: JSON.stringify(await virtualScreens(WINDOW_WORKERS)) },
    stdio: ['ignore', output, output],
  })
  const report = readFileSync(file, 'utf8')
  rmSync(folder, { recursive: true, force: true })
  return { hasPassed, report }
}

async function runFast() {
  if (!(await runInProject('node scripts/electron-for-tests.js')))
    console.error("So the window tests run in Chromium, and those of Electron's shell are skipped.")

  // Both spend much of their time waiting on real servers, so they share the processors well.
  const [vitest, { hasPassed: playwright, report }] = await Promise.all([
    runInProject('vitest run --project fast'),
    runWindowTests(),
  ])
  console.log(report)
  const outcome = (hasPassed) => (hasPassed ? 'passed' : 'FAILED')
  console.log(`Vitest ${outcome(vitest)}. Playwright ${outcome(playwright)}. "npm run test:slow" runs the rest.`)
  return vitest && playwright
}

// These tests wait for longer than the fast ones, and no window tests run beside them.
const runSlow = () => runInProject('vitest run --project slow --maxWorkers 5')

const { slow } = parseArgs({ options: { slow: { type: 'boolean' } } }).values
getReady()
if (process.platform !== 'win32' && !(await runInProject('bash scripts/install-homeservers.sh synapse'))) {
  console.error('Synapse could not be installed, so the suites that need it cannot run.')
}
process.exitCode = (await (slow ? runSlow() : runFast())) ? 0 : 1
