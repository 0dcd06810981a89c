import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { works } from '../support/matrix-user.ts'
import { until } from '../support/until.ts'

/** A message that gets through does so within a fraction of this. */
const SILENCE_MS = 3000

const hasArrived = async (to, room, text) => (await to.admin.messages(room)).includes(text)

export async function deliver(from, to, room) {
  const text = randomUUID()
  await from.admin.send(room, text)
  await until(() => hasArrived(to, room, text))
}

/** A room that two servers share, with a message delivered each way, so that each has cached the other's keys. */
export async function acquaint(host, guest) {
  const room = await host.admin.createRoom()
  await guest.admin.join(room, host.serverName)
  // This answers only once the join has fetched the room's whole state.
  await guest.admin.request('GET', `/_matrix/client/v3/rooms/${room}/members`)
  await deliver(host, guest, room)
  await deliver(guest, host, room)
  return room
}

export async function joins(guest, host) {
  return works(guest.admin.join(await host.admin.createRoom(), host.serverName))
}

/** What really happens, as a direction's status: to a message where they share a room, and else to a first join. */
export async function realStatus(from, to, room, expected) {
  if (!room) return (await joins(from, to)) ? 'ok' : 'broken'
  if (expected === 'ok') return deliver(from, to, room).then(() => 'ok')
  const text = randomUUID()
  await from.admin.send(room, text)
  await sleep(SILENCE_MS)
  return (await hasArrived(to, room, text)) ? 'ok' : 'broken'
}

/** Leaves a homeserver backing off from another that works again, with an undelivered message for it. */
export async function outage(own, other, room) {
  own.see({ [other.serverName]: [] })
  await own.restart()
  await own.admin.send(room, 'held back')
  await until(async () => (await own.backoffs()).length > 0)
  own.see({})
}
