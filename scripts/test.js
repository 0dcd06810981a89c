import { runInProject } from './in-project.js'
import { getReady } from './ready.js'

getReady()
if (process.platform !== 'win32' && !runInProject('bash scripts/install-homeservers.sh synapse')) {
  console.error('Synapse could not be installed, so the suites that need it cannot run.')
}
if (!process.env.ELECTRON_OVERRIDE_DIST_PATH && !runInProject('install-electron', { stdio: 'ignore' })) {
  console.error("Electron's binary could not be downloaded, so the suites that need it cannot run.")
}

const results = ['vitest run', 'playwright test'].map((suite) => runInProject(suite, { withDisplay: true }))
process.exitCode = results.every(Boolean) ? 0 : 1
