import { spawnSync } from 'node:child_process'
import path from 'node:path'
import { getReady, root } from './ready.js'

getReady()

// With the project's own Node first on the path, even when this very run installed it.
const env = { ...process.env, PATH: path.join(root, 'node_modules/.bin') + path.delimiter + process.env.PATH }
const succeeds = (command, stdio = 'inherit') => spawnSync(command, { cwd: root, env, shell: true, stdio }).status === 0

if (process.platform !== 'win32' && !succeeds('bash scripts/install-homeservers.sh synapse')) {
  console.error('Synapse could not be installed, so the suites that need it cannot run.')
}
if (!env.ELECTRON_OVERRIDE_DIST_PATH && !succeeds('install-electron', 'ignore')) {
  console.error("Electron's binary could not be downloaded, so the suites that need it cannot run.")
}

const needsDisplay = process.platform === 'linux' && !env.DISPLAY && !env.WAYLAND_DISPLAY
const display =
  needsDisplay && succeeds('command -v xvfb-run', 'ignore') ? 'xvfb-run -a -s "-screen 0 1600x1200x24" ' : ''
const results = ['vitest run', 'playwright test'].map((suite) => succeeds(display + suite))
process.exitCode = results.every(Boolean) ? 0 : 1
