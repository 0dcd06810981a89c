import { createHash } from 'node:crypto'
import { FedlensError } from '../../../../shared/basics/errors.ts'
import { readRoom } from '../../../../shared/room/reference.ts'
import type { AlertChannel, ChannelKind } from '../../../../shared/watch/channel.ts'
import { readAddress } from '../../../core/homeserver-api/sign-in.ts'
import { readToken } from '../../../core/homeserver-api/tokens.ts'

const URL_NAMES: Record<Exclude<ChannelKind, 'matrix'>, string> = {
  ntfy: "The ntfy topic's address",
  discord: 'The Discord webhook',
  slack: 'The Slack webhook',
  webhook: 'The webhook',
  heartbeat: 'The heartbeat',
}

const NTFY_TOPIC = /\/[\w-]{1,64}$/
const DISCORD_HOST = /(^|\.)discord(app)?\.com$/

/** The error never quotes the text, which is the secret. */
function readUrl(kind: keyof typeof URL_NAMES, text: string): URL {
  const address = text.trim().replace(/^["'<](.*)["'>]$/, '$1')
  const url = URL.canParse(address) && !/[\r\n]/.test(address) ? new URL(address) : null
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url
  const problem = address === '' ? 'is empty. Give its URL' : 'must be an http:// or https:// URL, on one line'
  throw new FedlensError('invalid-input', `${URL_NAMES[kind]} ${problem}.`)
}

function readTopic(text: string): URL {
  const url = readUrl('ntfy', text)
  url.pathname = url.pathname.replace(/\/+$/, '')
  if (NTFY_TOPIC.test(url.pathname)) return url
  throw new FedlensError(
    'invalid-input',
    `${URL_NAMES.ntfy} must end in the topic, as in https://ntfy.sh/my-topic. A topic has up to 64 letters, digits, "-" and "_".`,
  )
}

/** A plain webhook that belongs to Discord or Slack is sent what they require. A Discord URL that ends in /slack takes Slack's body. */
function kindOfWebhook({ hostname, pathname }: URL): 'discord' | 'slack' | 'webhook' {
  if (DISCORD_HOST.test(hostname)) return pathname.endsWith('/slack') ? 'slack' : 'discord'
  return hostname === 'hooks.slack.com' && pathname.startsWith('/services/') ? 'slack' : 'webhook'
}

/** Normalises a channel as it was typed or pasted. An error says what is wrong, and contains no secret. */
export function parseChannel(given: AlertChannel): AlertChannel {
  if (given.kind === 'matrix') {
    readAddress(given.homeserver)
    readRoom(given.room)
    return { ...given, homeserver: given.homeserver.trim(), room: given.room.trim(), token: readToken(given.token) }
  }
  if (given.kind === 'ntfy')
    return { kind: 'ntfy', url: readTopic(given.url).href, token: given.token.trim() && readToken(given.token) }
  const url = readUrl(given.kind, given.url)
  return { kind: given.kind === 'webhook' ? kindOfWebhook(url) : given.kind, url: url.href }
}

/** Names a command's channel in the database. It is too short to give a secret away, and a new token does not change it. */
export function idOf(channel: AlertChannel): string {
  const address =
    channel.kind === 'matrix' ? [channel.homeserver, channel.room] : channel.url.replace(/\/\/[^/]*@/, '//')
  return `${channel.kind} ${createHash('sha256').update(JSON.stringify(address)).digest('hex').slice(0, 8)}`
}

/** What may be shown of a channel. The rest of its URL is usually the secret. */
export function placeOf(channel: AlertChannel): string {
  return channel.kind === 'matrix' ? readRoom(channel.room).room : new URL(channel.url).host
}
