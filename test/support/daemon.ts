import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

const running = new Set()
process.on('exit', () => running.forEach((child) => child.kill('SIGTERM')))

function isListening(port) {
  const socket = connect(port, '127.0.0.1')
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy())
}

/** Runs a program in the foreground until it listens on a loopback port. Returns the function that stops it. */
export async function startDaemon(program, args, port, options = {}) {
  // In a process group of its own, since Apache signals its whole group as it stops.
  const child = spawn(program, args, { ...options, detached: true, stdio: ['ignore', 'pipe', 'pipe'] })
  let output = ''
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => (output = (output + text).slice(-4000)))
  running.add(child.on('exit', () => running.delete(child)))

  while (!(await isListening(port))) {
    if (!running.has(child)) throw new Error(`${program} ended as it started:\n${output}`)
    await sleep(25)
  }
  return async function stop() {
    if (!running.has(child)) return
    child.kill('SIGTERM')
    await once(child, 'exit')
  }
}
