import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { createInterface } from 'node:readline'
import { root } from './ready.js'

// With the project's own Node first on the path, even when this very run installed it.
const PATH = path.join(root, 'node_modules/.bin') + path.delimiter + process.env.PATH
export const hasDisplay = process.platform !== 'linux' || Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY)

/** Whether a shell command succeeds. */
export async function runInProject(command, { stdio = 'inherit', env } = {}) {
  const child = spawn(command, { cwd: root, env: { ...process.env, PATH, ...env }, shell: true, stdio })
  const [status] = await once(child, 'exit')
  return status === 0
}

/** The screen lasts until its input closes, which is when this process ends, however it ends. */
async function startVirtualScreen() {
  const command = ['sh', '-c', 'echo "$DISPLAY $XAUTHORITY"; exec cat']
  // Without -noreset, Xvfb resets when its last window closes, and drops one that connects meanwhile.
  const xvfb = spawn('xvfb-run', ['-a', '-s', '-noreset -screen 0 1600x1200x24', ...command], {
    stdio: ['pipe', 'pipe', 'inherit'],
  })
  for await (const line of createInterface(xvfb.stdout)) {
    for (const handle of [xvfb, xvfb.stdin, xvfb.stdout]) handle.unref()
    const [, DISPLAY, XAUTHORITY] = /^(\S+) (.*)$/.exec(line)
    return { DISPLAY, XAUTHORITY }
  }
  throw new Error('xvfb-run could not start a screen.')
}

/** The environment variables of `count` new virtual screens. There are none with a real screen, or without Xvfb. */
export async function virtualScreens(count) {
  if (hasDisplay || !(await runInProject('command -v xvfb-run', { stdio: 'ignore' }))) return []
  const screens = []
  // In turn, since two that start together pick the same free number.
  while (screens.length < count) screens.push(await startVirtualScreen())
  return screens
}
