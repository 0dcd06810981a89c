import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/**
 * A loopback port for a program that must be told its port. A connection left open on it keeps the system from
 * handing it to anyone else, yet a server can listen there, and while none does it refuses connections.
 */
export async function reservePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  const client = connect(port, '127.0.0.1').unref()
  const [accepted] = await once(server, 'connection')
  accepted.unref()
  server.close()
  for (const socket of [client, accepted]) socket.on('error', () => socket.destroy())
  return port
}
