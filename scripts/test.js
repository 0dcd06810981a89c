import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { runInProject } from './in-project.js'
import { getReady } from './ready.js'

getReady()
if (process.platform !== 'win32' && !(await runInProject('bash scripts/install-homeservers.sh synapse'))) {
  console.error('Synapse could not be installed, so the suites that need it cannot run.')
}
if (!process.env.ELECTRON_OVERRIDE_DIST_PATH && !(await runInProject('install-electron', { stdio: 'ignore' }))) {
  console.error("Electron's binary could not be downloaded, so the suites that need it cannot run.")
}

// Both spend much of their time waiting on real servers, so they share the processors well.
// Playwright ends first. Its report is held back, or Vitest's thousands of lines would bury a failure in it.
const folder = mkdtempSync(path.join(tmpdir(), 'fedlens-report-'))
const reportFile = path.join(folder, 'playwright.txt')
const report = openSync(reportFile, 'w')
const [vitest, playwright] = await Promise.all([
  runInProject('vitest run'),
  runInProject('playwright test', { withDisplay: true, stdio: ['ignore', report, report] }),
])
console.log(readFileSync(reportFile, 'utf8'))
rmSync(folder, { recursive: true, force: true })

const outcome = (hasPassed) => (hasPassed ? 'passed' : 'FAILED')
console.log(`Vitest ${outcome(vitest)}. Playwright ${outcome(playwright)}.`)
process.exitCode = vitest && playwright ? 0 : 1
