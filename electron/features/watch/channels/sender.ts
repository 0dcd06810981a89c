import { messageOf } from '../../../../shared/basics/errors.ts'
import { percentDecode } from '../../../../shared/basics/text.ts'
import { isAlias, readRoom } from '../../../../shared/room/reference.ts'
import { nameOfChannel, type AlertChannel } from '../../../../shared/watch/channel.ts'
import type { Context } from '../../../core/app/context.ts'
import { followingRedirects, httpClient, textAt } from '../../../core/homeserver-api/http-client.ts'
import { locate } from '../../../core/homeserver-api/sign-in.ts'
import { parseConnectRule } from '../../../core/net/connect-to.ts'
import { Network } from '../../../core/net/network.ts'
import type { QueuedAlert } from '../../../core/store/alerts.ts'
import { discordBody, matrixBody, ntfyHeaders, plainText, slackBody, webhookBody } from './bodies.ts'
import { AlertSendError, type AlertSender } from './outbox.ts'
import { placeOf } from './parse.ts'
import { request, throwIfRefused, type ChannelRequest } from './request.ts'

/** Sends to a channel that `parseChannel` returned. Each alert opens its own network, so it follows the current settings. */
export function channelSender(context: Context, channel: AlertChannel, currentToken?: () => string): AlertSender {
  const deliver = channel.kind === 'matrix' ? matrixRoomPoster(channel) : post.bind(null, channel)
  const networks = new Set<Network>()
  return {
    name: nameOfChannel({ kind: channel.kind, place: placeOf(channel) }),
    async send(queued) {
      if (currentToken && 'token' in channel) channel.token = currentToken()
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
  const open = (caFile: string | null) =>
    new Network({ ...settings, caFile, connectTo, allowPrivate: true }, { now: () => context.clock.now() })
  try {
    return open(settings.caFile)
  } catch {
    // The alert may be that the CA file has gone, and most channels do not need it.
    return open(null)
  }
}

type UrlChannel = Exclude<AlertChannel, { kind: 'matrix' }>

async function post(channel: UrlChannel, network: Network, queued: QueuedAlert): Promise<void> {
  const outgoing = requestFor(channel, queued, network.now())
  const method = channel.kind === 'heartbeat' ? 'GET' : 'POST'
  const response = await request(network, { method, ...outgoing, isStatusEnough: true })
  throwIfRefused(response, secretsIn(outgoing), network.now())
  // A login page, or a mistyped address's website, answers 200 to anything.
  if (!['webhook', 'heartbeat'].includes(channel.kind) && /^\s*</.test(response.body.toString('latin1', 0, 100)))
    throw new AlertSendError('the response was a web page. Check the URL')
}

function requestFor(channel: UrlChannel, { alert }: QueuedAlert, now: number): Omit<ChannelRequest, 'method'> {
  const url = new URL(channel.url)
  switch (channel.kind) {
    case 'ntfy':
      return { url, token: channel.token, headers: ntfyHeaders(alert), body: plainText(alert, now) }
    case 'discord':
      // Without this, Discord reports success for a message that it then fails to save.
      url.searchParams.set('wait', 'true')
      return { url, body: JSON.stringify(discordBody(alert, now)) }
    case 'slack':
      return { url, body: JSON.stringify(slackBody(alert, now)) }
    case 'webhook':
      return { url, body: JSON.stringify(webhookBody(alert)) }
    case 'heartbeat':
      return { url }
  }
}

function secretsIn({ url, token = '' }: Omit<ChannelRequest, 'method'>): string[] {
  const inQuery = [...url.searchParams].filter(([name]) => name !== 'wait').map(([, value]) => value)
  const parts = [token, url.password, ...url.pathname.split('/'), ...inQuery]
  return parts.flatMap((part) => [part, percentDecode(part)]).filter((part) => part.length > 3)
}

const CLIENT_API = '/_matrix/client/v3'

/** Posts to one room, which the account joins whenever it is not in it, as after a kick. */
function matrixRoomPoster(channel: Extract<AlertChannel, { kind: 'matrix' }>) {
  const { room, via } = readRoom(channel.room)
  // Cached once an alert has arrived, since the lookups may fail during the outage that an alert reports.
  let cached: { base: string; roomId: string } | null = null

  return async function send(network: Network, { id, alert }: QueuedAlert): Promise<void> {
    const { token } = channel
    const base = cached?.base ?? (await findBaseUrl(network, channel.homeserver))
    const clientApi = (method: ChannelRequest['method'], path: string, body?: object) =>
      request(network, { method, url: new URL(base + CLIENT_API + path), token, body: body && JSON.stringify(body) })

    async function roomIdOf(alias: string): Promise<string> {
      const found = await clientApi('GET', `/directory/room/${encodeURIComponent(alias)}`)
      throwIfRefused(found, [token], network.now())
      return textAt(found.json, 'room_id')
    }

    const roomId = cached?.roomId ?? (isAlias(room) ? await roomIdOf(room) : room)
    if (!roomId) throw notAHomeserver()
    // The homeserver ignores a repeated transaction ID, so an alert whose response was lost is not posted twice.
    const path = `/rooms/${encodeURIComponent(roomId)}/send/m.room.message/${id}`
    const post = () => clientApi('PUT', path, matrixBody(alert, network.now()))

    let posted = await post()
    if (posted.status === 403) {
      const query = new URLSearchParams(via.map((server) => ['via', server]))
      throwIfRefused(await clientApi('POST', `/join/${encodeURIComponent(room)}?${query}`, {}), [token], network.now())
      posted = await post()
    }
    throwIfRefused(posted, [token], network.now())
    if (!textAt(posted.json, 'event_id')) throw notAHomeserver()
    cached = { base, roomId }
  }
}

const notAHomeserver = () =>
  new AlertSendError("the response did not come from a Matrix client API. Give the URL of the homeserver's client API")

/** The token goes to the server name itself only if its `.well-known` file is certainly absent. */
async function findBaseUrl(network: Network, address: string): Promise<string> {
  const http = followingRedirects(httpClient(network))
  return locate(async (outgoing) => {
    // `locate` takes a homeserver's failure for an absent file, and passes any other error on.
    const reply = await http(outgoing).catch((error: unknown) => {
      throw new AlertSendError(messageOf(error))
    })
    const { status } = reply
    if (status < 500 && status !== 408 && status !== 429) return reply
    throw new AlertSendError(`${outgoing.url.href} answered ${status}`)
  }, address)
}
