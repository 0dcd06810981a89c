import { once } from 'node:events'
import { connect as connectTcp } from 'node:net'
import { Worker } from 'node:worker_threads'
import { expect, it, onTestFinished } from 'vitest'
import { connect } from '../../../electron/core/net/connect.ts'
import { labOf } from '../../support/sweeping.ts'

/** A port that drops SYNs, as a firewall does: its listener never accepts, and its backlog is full. */
async function filteredPort(host) {
  const blocker = new Int32Array(new SharedArrayBuffer(4))
  const source = `
    const { parentPort, workerData: { host, blocker } } = require('node:worker_threads')
    const server = require('node:net').createServer().listen({ host, port: 0, backlog: 1 }, () => {
      parentPort.postMessage(server.address().port)
      Atomics.wait(blocker, 0, 0)
    })`
  const worker = new Worker(source, { eval: true, workerData: { host, blocker } })
  const [port] = await once(worker, 'message')
  const fillers = [0, 1].map(() => connectTcp({ host, port }))
  await Promise.all(fillers.map((socket) => once(socket, 'connect')))
  onTestFinished(async () => {
    fillers.forEach((socket) => socket.destroy())
    await worker.terminate()
  })
  return { address: host, port, dial: { host, port } }
}

it.skipIf(process.platform !== 'linux')(
  'tries IPv4 while IPv6 still hangs, and times out where nothing else is left',
  async () => {
    const { lab, network } = await labOf({ name: 'a.test' })
    const hanging = await filteredPort('::1')
    const working = { address: '127.0.0.1', port: 8448, dial: { host: '127.0.0.1', port: lab.ports.federation } }

    // The timeout is longer than the test's own, so waiting it out cannot pass.
    const connection = await connect(network({ timeoutSeconds: 600 }), [hanging, working], { tlsName: 'a.test' })
    expect(connection).toMatchObject({ kind: 'connected', route: working })
    connection.socket.destroy()

    expect(await connect(network({ timeoutSeconds: 0.2 }), [hanging], { tlsName: 'a.test' })).toMatchObject({
      cause: 'connect.timeout',
      connectedAt: null,
    })
  },
)
