// `npm test`, or with --slow, `npm run test:slow`. vitest.config.ts says which tests are slow.
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { hasDisplay, runInProject } from './in-project.js'
import { getReady } from './ready.js'

/** A report is held back until the end, or Vitest's thousands of lines would bury a failure in it. */
async function runWindowTests() {
  const folder = mkdtempSync(path.join(tmpdir(), 'fedlens-report-'))
  // Windows on one screen share a clipboard, so the tests are halved only where each half gets a screen of its own.
  const shards = hasDisplay ? [1] : [1, 2]
  const results = await Promise.all(
    shards.map(async (shard) => {
      const file = path.join(folder, String(shard))
      const report = openSync(file, 'w')
      const command = `playwright test --shard ${shard}/${shards.length} --output test-results/${shard}`
      const options = { withDisplay: true, firstDisplay: 100 * shard, stdio: ['ignore', report, report] }
      return { hasPassed: await runInProject(command, options), report: readFileSync(file, 'utf8') }
    }),
  )
  rmSync(folder, { recursive: true, force: true })
  return results
}

async function runFast() {
  if (!(await runInProject('node scripts/electron-for-tests.js')))
    console.error("So the window tests run in Chromium, and those of Electron's shell are skipped.")

  // Both spend much of their time waiting on real servers, so they share the processors well.
  const [vitest, shards] = await Promise.all([runInProject('vitest run --project fast'), runWindowTests()])
  for (const { report } of shards) console.log(report)
  const playwright = shards.every(({ hasPassed }) => hasPassed)
  const outcome = (hasPassed) => (hasPassed ? 'passed' : 'FAILED')
  console.log(`Vitest ${outcome(vitest)}. Playwright ${outcome(playwright)}. "npm run test:slow" runs the rest.`)
  return vitest && playwright
}

// A third worker takes the place of the window tests.
const runSlow = () => runInProject('vitest run --project slow --maxWorkers 3')

const { slow } = parseArgs({ options: { slow: { type: 'boolean' } } }).values
getReady()
if (process.platform !== 'win32' && !(await runInProject('bash scripts/install-homeservers.sh synapse'))) {
  console.error('Synapse could not be installed, so the suites that need it cannot run.')
}
process.exitCode = (await (slow ? runSlow() : runFast())) ? 0 : 1
