import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { root } from './ready.js'

// With the project's own Node first on the path, even when this very run installed it.
const env = { ...process.env, PATH: path.join(root, 'node_modules/.bin') + path.delimiter + process.env.PATH }
export const hasDisplay = process.platform !== 'linux' || Boolean(env.DISPLAY || env.WAYLAND_DISPLAY)

/**
 * Whether a shell command succeeds. `withDisplay` lends it a virtual screen where there is no real one.
 * Two that start together would pick the same free screen, unless each has its own `firstDisplay`.
 */
export async function runInProject(command, { stdio = 'inherit', withDisplay = false, firstDisplay = 99 } = {}) {
  const isVirtual = withDisplay && !hasDisplay && (await runInProject('command -v xvfb-run', { stdio: 'ignore' }))
  const line = isVirtual ? `xvfb-run -n ${firstDisplay} -a -s "-screen 0 1600x1200x24" ${command}` : command
  const [status] = await once(spawn(line, { cwd: root, env, shell: true, stdio }), 'exit')
  return status === 0
}
