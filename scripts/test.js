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
const results = await Promise.all([runInProject('vitest run'), runInProject('playwright test', { withDisplay: true })])
process.exitCode = results.every(Boolean) ? 0 : 1
