// Simulates latency on loopback: relays in front of the lab delay everything by half a round trip each way.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import net from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { connectToRules } from '../../electron/features/demo/lab/layout.ts'

const LOOPBACK = '127.0.0.1'

/** Passes on what `from` sends, in order, `delayMs` after it came or after `opensAt`, whichever is later. */
function carry(from, to, delayMs, opensAt) {
  let last = Promise.resolve()
  function later(deliver) {
    const due = sleep(Math.max(0, opensAt - performance.now()) + delayMs)
    last = Promise.all([last, due]).then(deliver)
  }
  from.on('data', (chunk) => later(() => to.write(chunk)))
  from.on('end', () => later(() => to.end()))
  from.on('error', () => later(() => to.destroy()))
}

export async function tcpRelay(port, roundTripMs) {
  const sockets = []
  const options = { allowHalfOpen: true, noDelay: true }
  const server = net.createServer(options, (near) => {
    const far = net.connect({ ...options, host: LOOPBACK, port })
    sockets.push(near, far)
    // The kernel accepts at once, so the handshake's round trip is charged to the first bytes.
    const opensAt = performance.now() + roundTripMs
    carry(near, far, roundTripMs / 2, opensAt)
    carry(far, near, roundTripMs / 2, opensAt)
  })
  await once(server.listen(0, LOOPBACK), 'listening')
  function close() {
    server.close()
    for (const socket of sockets) socket.destroy()
  }
  return { port: server.address().port, close }
}

/** Each query gets a socket of its own, which tells whose the answer is. */
export async function udpRelay(port, roundTripMs) {
  const near = createSocket('udp4')
  const sockets = new Set([near])
  near.on('message', (query, client) => {
    const far = createSocket('udp4')
    sockets.add(far)
    far.once('message', async (answer) => {
      await sleep(roundTripMs)
      if (sockets.has(near)) near.send(answer, client.port, client.address)
    })
    far.send(query, port, LOOPBACK)
  })
  await once(near.bind(0, LOOPBACK), 'listening')
  function close() {
    for (const socket of sockets) socket.close()
    sockets.clear()
  }
  return { port: near.address().port, close }
}

/** Runs `work` with command-line flags that reach `lab` as if it were `roundTripMs` away. */
export async function atDistance(lab, roundTripMs, work) {
  const dns = await udpRelay(Number(lab.settings.dns.split(':')[1]), roundTripMs)
  const relays = [dns]
  const ports = { ...lab.ports }
  // A relay would accept the connection that the closed port must refuse.
  for (const listener of Object.keys(ports).filter((name) => name !== 'closed')) {
    const relay = await tcpRelay(ports[listener], roundTripMs)
    relays.push(relay)
    ports[listener] = relay.port
  }
  const rules = connectToRules(ports).flatMap((rule) => ['--connect-to', rule])
  try {
    return await work(['--dns', `${LOOPBACK}:${dns.port}`, '--ca', lab.settings.caFile, '--allow-private', ...rules])
  } finally {
    for (const relay of relays) relay.close()
  }
}
