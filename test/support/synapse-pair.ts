import { startSynapse } from './synapse.ts'
import { until } from './until.ts'

/** Two real Synapses that share three rooms: `alice` is A's admin, and `bob` is B's. `config` is A's. */
export async function startPair(config) {
  const [a, b] = await Promise.all([startSynapse({ config }), startSynapse()])
  const [alice, bob] = await Promise.all([a.registerAdmin('alice'), b.registerAdmin('bob')])
  const rowOfB = () => alice.request('GET', `/_synapse/admin/v1/federation/destinations/${b.serverName}`)
  const roomsOfB = () => alice.request('GET', `/_synapse/admin/v1/federation/destinations/${b.serverName}/rooms`)
  async function roomsOwed() {
    const [{ rooms }, row] = [await roomsOfB(), await rowOfB()]
    return rooms.filter((room) => room.stream_ordering > row.last_successful_stream_ordering).length
  }

  const rooms = []
  for (const name of ['Kitchen', 'Garden', 'Attic']) {
    const room = await alice.createRoom({ name, room_alias_name: name.toLowerCase() })
    await bob.join(room, a.serverName)
    // This waits for the room's full state. A B that still lacked it would call A on restarting, and clear the backoff.
    await bob.request('GET', `/_matrix/client/v3/rooms/${encodeURIComponent(room)}/members`)
    await alice.send(room, 'before')
    await until(async () => (await bob.messages(room)).includes('before'))
    rooms.push(room)
  }
  await until(async () => (await roomsOwed()) === 0)

  return {
    a,
    b,
    alice,
    bob,
    rooms,
    rowOfB,
    /** What a probe needs to reach `localhost:PORT` with no resolver. */
    settings: { caFile: a.caFile, allowPrivate: true, connectTo: ['localhost::127.0.0.1:'], timeoutSeconds: 60 },
    flags: ['--ca', a.caFile, '--allow-private', '--connect-to', 'localhost::127.0.0.1:'],

    /** Stops B, and sends `text` in these rooms until A has backed off and owes each of them. */
    async outage(inRooms, text) {
      await b.stop()
      for (const room of inRooms) {
        await alice.send(room, text)
        await until(async () => (await rowOfB()).retry_interval > 0)
      }
      await until(async () => (await roomsOwed()) === inRooms.length)
    },

    stop: () => Promise.all([a.stop(), b.stop()]),
  }
}
