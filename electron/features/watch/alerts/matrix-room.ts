import { messageOf } from '../../../../shared/basics/errors.ts'
import { isAlias, readRoom } from '../../../../shared/room/reference.ts'
import type { Channel } from '../../../../shared/watch/channel.ts'
import { textAt, type Exchange } from '../../../core/homeserver-api/exchange.ts'
import { httpExchange } from '../../../core/homeserver-api/http-exchange.ts'
import { locate } from '../../../core/homeserver-api/locate.ts'
import { followingRedirects } from '../../../core/homeserver-api/redirects.ts'
import type { Network } from '../../../core/net/network.ts'
import { matrixBody } from './bodies.ts'
import { Undelivered, type Letter } from './outlet.ts'
import { mayPass, request, throwIfRefused, type Call } from './request.ts'

const CLIENT = '/_matrix/client/v3'

const notAHomeserver = () =>
  new Undelivered("what answered is no homeserver's client API. Give that API's own URL", { isFinal: true })

/** Only a `.well-known` file that is known to be absent lets the token go to the name itself. */
async function findBase(network: Network, address: string): Promise<string> {
  const exchange = followingRedirects(httpExchange(network))
  const insisting: Exchange = async (asked) => {
    const reply = await exchange(asked).catch((error: unknown) => {
      throw new Undelivered(messageOf(error), { isFinal: false })
    })
    if (!mayPass(reply.status)) return reply
    throw new Undelivered(`${asked.url.href} answered ${reply.status}`, { isFinal: false })
  }
  return locate(insisting, address).catch((error: unknown) => {
    throw error instanceof Undelivered ? error : new Undelivered(messageOf(error), { isFinal: true })
  })
}

/** Posts to one room, which the account joins if it has yet to. */
export function matrixRoom(channel: Extract<Channel, { kind: 'matrix' }>) {
  const { room, via } = readRoom(channel.room)
  const { token } = channel
  // Both are kept once an alert has arrived, since looking them up may need what is broken.
  let known: { base: string; roomId: string } | null = null

  return async function send(network: Network, { id, alert }: Letter): Promise<void> {
    const base = known?.base ?? (await findBase(network, channel.homeserver))
    const ask = (method: Call['method'], path: string, body?: object) =>
      request(network, { method, url: new URL(base + CLIENT + path), token, body: body && JSON.stringify(body) })

    async function roomIdOf(alias: string): Promise<string> {
      const found = await ask('GET', `/directory/room/${encodeURIComponent(alias)}`)
      throwIfRefused(found, [token], network.now())
      return textAt(found.json, 'room_id')
    }

    const roomId = known?.roomId ?? (isAlias(room) ? await roomIdOf(room) : room)
    if (!roomId) throw notAHomeserver()
    // The homeserver knows a repeated transaction by its ID, so an alert whose answer was lost is not posted twice.
    const path = `/rooms/${encodeURIComponent(roomId)}/send/m.room.message/${id}`
    const post = () => ask('PUT', path, matrixBody(alert, network.now()))

    let posted = await post()
    if (posted.status === 403 && !known) {
      const query = new URLSearchParams(via.map((server) => ['via', server]))
      throwIfRefused(await ask('POST', `/join/${encodeURIComponent(room)}?${query}`, {}), [token], network.now())
      posted = await post()
    }
    throwIfRefused(posted, [token], network.now())
    if (!textAt(posted.json, 'event_id')) throw notAHomeserver()
    known = { base, roomId }
  }
}
