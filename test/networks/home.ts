import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { pipeline } from 'node:stream'
import { sendJoin } from '../bench/populations.ts'
import { startCli } from '../support/cli.ts'
import { scratchDir } from '../support/scratch.ts'

/**
 * A laptop behind a router, each in a network namespace made here, with no route out of them. Each of the room's
 * `{ server, hintMs }` has its own domain, address and certificate. internet.ts lists what can be done to the network.
 */
export async function startHome(members) {
  const script = path.join(import.meta.dirname, 'internet.ts')
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` }
  const args = ['--map-root-user', '--net', '--mount', process.execPath, '--heap-growing-percent=20', script]
  const child = spawn('unshare', args, { env, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] })
  const exited = once(child, 'exit')
  child.send(members.map(({ server }) => server))
  const [ready] = await Promise.race([
    once(child, 'message'),
    exited.then(() => Promise.reject(new Error('No namespace'))),
  ])

  const waiting = []
  child.on('message', ({ id, value, error }) =>
    error ? waiting[id].reject(new Error(error)) : waiting[id].resolve(value),
  )
  const request = (name, args) =>
    new Promise((resolve, reject) => child.send({ id: waiting.push({ resolve, reject }) - 1, name, args }))

  const dataDir = scratchDir()
  const room = path.join(dataDir, 'room.json')
  writeFileSync(room, sendJoin(members))
  const relay = net.createServer()
  const enter = ['nsenter', '-t', String(ready.laptopPid), '-U', '-n', '-m', '--preserve-credentials']

  /** The built `fedlens` on the laptop, with the laptop's own resolver. */
  function start(args, { wrapper = [], trustsLab = true, ...options } = {}) {
    const all = [...args, ...(trustsLab ? ['--ca', ready.caFile] : [])]
    return startCli(all, { dataDir, usesSystemResolver: true, wrapper: [...enter, ...wrapper], ...options })
  }

  return {
    ...Object.fromEntries(ready.requests.map((name) => [name, (...args) => request(name, args)])),
    ...{ members, room, dataDir, enter, start, ports: ready.ports, caFile: ready.caFile },
    async json(args, options) {
      const { stdout, stderr } = await start([...args, '--json'], options).finished
      if (!stdout) throw new Error(stderr)
      return JSON.parse(stdout)
    },
    dns: ready.dns,
    /** Brings a server on this machine's loopback into the namespace, at the router's port 8008. */
    async bringIn(port) {
      const socketFile = path.join(dataDir, 'relay')
      relay.on('connection', (socket) => pipeline(socket, net.connect(port, '127.0.0.1'), socket, () => undefined))
      await once(relay.listen(socketFile), 'listening')
      await request('relay', [8008, socketFile])
    },
    async close() {
      relay.close()
      child.disconnect()
      await exited
    },
  }
}

/** The same, closed when a concurrent test ends. */
export async function homeFor({ onTestFinished }, members) {
  const home = await startHome(members)
  onTestFinished(() => home.close())
  return home
}

const DISCOVERIES = ['default-port', 'well-known-explicit-port', 'srv', 'well-known-explicit-port']
const DEATHS = [
  'connect.timeout',
  'dns.not-found',
  'connect.timeout',
  'connect.refused',
  'tls.expired',
  'tls.self-signed',
]
const WEEK_MS = 7 * 24 * 3_600_000

/** Live servers, of which every other has a stale hint, and after them dead ones. */
export function roomOf(live, dead = 0) {
  const alive = (index) => ({
    server: { name: `live-${index}.test`, discovery: DISCOVERIES[index % 4], website: index % 4 !== 2 },
    hintMs: index >= live / 2 ? WEEK_MS / 2 : 0,
  })
  const gone = (index) => ({
    server: { name: `dead-${index}x.test`, fault: DEATHS[index % DEATHS.length], website: index % 4 === 0 },
    hintMs: WEEK_MS,
  })
  return [
    ...Array.from({ length: live }, (_, index) => alive(index)),
    ...Array.from({ length: dead }, (_, index) => gone(index)),
  ]
}

/** A sweep's destinations, by whether they really are alive and what it said of them. `misjudged` are dead ones without their true cause. */
export function tally({ members }, { destinations }) {
  const faults = new Map(members.map(({ server }) => [server.name, server.fault]))
  const [live, dead] = [false, true].map((isDead) =>
    destinations.filter(({ server }) => Boolean(faults.get(server)) === isDead),
  )
  return {
    blamed: live.filter(({ outcome, retry }) => outcome === 'unreachable' || retry !== null),
    unreached: live.filter(({ outcome }) => outcome !== 'reachable'),
    misjudged: dead.filter(({ server, outcome, cause }) => outcome !== 'unreachable' || cause !== faults.get(server)),
  }
}
