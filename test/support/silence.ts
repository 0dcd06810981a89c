import { once } from 'node:events'
import { createServer } from 'node:net'

/** A port that takes connections and never answers. */
export async function startSilence() {
  const server = createServer((socket) =>
    socket
      .on('error', () => socket.destroy())
      .unref()
      .resume(),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { port: server.address().port, stop: () => void server.close() }
}
