import { messageOf } from '../../../../shared/basics/errors.ts'
import { percentDecode } from '../../../../shared/basics/text.ts'
import { isAlias, readRoom } from '../../../../shared/room/reference.ts'
import { nameOfChannel, type AlertChannel } from '../../../../shared/watch/channel.ts'
import type { Context } from '../../../core/app/context.ts'
import { followingRedirects, httpClient, textAt, type HttpClient } from '../../../core/homeserver-api/http-client.ts'
import { locate } from '../../../core/homeserver-api/sign-in.ts'
import { parseConnectRule } from '../../../core/net/connect-to.ts'
import { Network } from '../../../core/net/network.ts'
import { discordBody, matrixBody, ntfyHeaders, plainText, slackBody, webhookBody } from './bodies.ts'
import { AlertSendError, type AlertSender, type QueuedAlert } from './outbox.ts'
import { placeOf } from './parse.ts'
import { isTransientStatus, request, throwIfRefused, type ChannelRequest } from './request.ts'

/** Sends to a channel that `parseChannel` returned. Each alert opens its own network, so it follows the current settings. */
export function channelSender(context: Context, channel: AlertChannel): AlertSender {
  const deliver = channel.kind === 'matrix' ? matrixRoom(channel) : post.bind(null, channel)
  const networks = new Set<Network>()
  return {
    name: nameOfChannel({ kind: channel.kind, place: placeOf(channel) }),
    async send(queued) {
      const network = openChannelNetwork(context)
      networks.add(network)
      await deliver(network, queued).finally(() => {
        network.close()
        networks.delete(network)
      })
    },
    close: () => networks.forEach((network) => network.close()),
  }
}

/** The user chose the channel's address, so it may be private. */
function openChannelNetwork(context: Context): Network {
  const settings = context.settings()
  // A rule for every host is meant for the servers under test, and would hand them the channel's secret.
  const connectTo = settings.connectTo.filter((rule) => parseConnectRule(rule).host !== '')
  return new Network({ ...settings, connectTo, allowPrivate: true }, { now: () => context.clock.now() })
}

type UrlChannel = Exclude<AlertChannel, { kind: 'matrix' }>

async function post(hook: UrlChannel, network: Network, letter: QueuedAlert): Promise<void> {
  const call = callOf(hook, letter, network.now())
  const response = await request(network, { method: 'POST', ...call, isStatusEnough: true })
  throwIfRefused(response, secretsIn(call), network.now())
  // A login page, or a mistyped address's website, answers 200 to anything.
  if (hook.kind !== 'webhook' && /^\s*</.test(response.body.toString('latin1', 0, 100)))
    throw new AlertSendError('a web page answered in its place. Check the URL', { isFinal: true })
}

function callOf(hook: UrlChannel, { alert }: QueuedAlert, now: number): Omit<ChannelRequest, 'method'> {
  const url = new URL(hook.url)
  switch (hook.kind) {
    case 'ntfy':
      return { url, token: hook.token, headers: ntfyHeaders(alert), body: plainText(alert, now) }
    case 'discord':
      // Without this, Discord reports success for a message that it then fails to save.
      url.searchParams.set('wait', 'true')
      return { url, body: JSON.stringify(discordBody(alert, now)) }
    case 'slack':
      return { url, body: JSON.stringify(slackBody(alert, now)) }
    case 'webhook':
      return { url, body: JSON.stringify(webhookBody(alert)) }
  }
}

function secretsIn({ url, token = '' }: Omit<ChannelRequest, 'method'>): string[] {
  const inQuery = [...url.searchParams].filter(([name]) => name !== 'wait').map(([, value]) => value)
  const parts = [token, url.password, ...url.pathname.split('/'), ...inQuery]
  return parts.flatMap((part) => [part, percentDecode(part)]).filter((part) => part.length > 3)
}

const CLIENT = '/_matrix/client/v3'

/** Posts to one room, which the account joins if it has yet to. */
function matrixRoom(channel: Extract<AlertChannel, { kind: 'matrix' }>) {
  const { room, via } = readRoom(channel.room)
  const { token } = channel
  // Both are kept once an alert has arrived, since looking them up may need what is broken.
  let known: { base: string; roomId: string } | null = null

  return async function send(network: Network, { id, alert }: QueuedAlert): Promise<void> {
    const base = known?.base ?? (await findBase(network, channel.homeserver))
    const ask = (method: ChannelRequest['method'], path: string, body?: object) =>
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

const notAHomeserver = () =>
  new AlertSendError("what answered is no homeserver's client API. Give that API's own URL", { isFinal: true })

/** Only a `.well-known` file that is known to be absent lets the token go to the name itself. */
async function findBase(network: Network, address: string): Promise<string> {
  const http = followingRedirects(httpClient(network))
  const insisting: HttpClient = async (asked) => {
    const reply = await http(asked).catch((error: unknown) => {
      throw new AlertSendError(messageOf(error), { isFinal: false })
    })
    if (!isTransientStatus(reply.status)) return reply
    throw new AlertSendError(`${asked.url.href} answered ${reply.status}`, { isFinal: false })
  }
  return locate(insisting, address).catch((error: unknown) => {
    throw error instanceof AlertSendError ? error : new AlertSendError(messageOf(error), { isFinal: true })
  })
}
