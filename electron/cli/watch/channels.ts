import type { Command } from 'commander'
import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { plural } from '../../../shared/basics/text.ts'
import { NO_FLAGS } from '../../../shared/report/command.ts'
import type { AlertChannel } from '../../../shared/watch/channel.ts'
import type { Context } from '../../core/app/context.ts'
import { readSmallFile, readFailureReason } from '../../core/files/small-file.ts'
import { readTokenFile } from '../../features/homeserver/sign-in/credentials.ts'
import { attachChannel } from '../../features/watch/channels/attach.ts'
import { Outbox } from '../../features/watch/channels/outbox.ts'
import { idOf, parseChannel, placeOf } from '../../features/watch/channels/parse.ts'
import { channelSender } from '../../features/watch/channels/sender.ts'
import type { Watcher } from '../../features/watch/watcher.ts'
import { isReadOnce, collect } from '../flags.ts'
import { print, printJson, styled, printNotice } from '../output.ts'
import { withCommand } from './output.ts'

export interface ChannelFlags {
  matrixRoom?: string[]
  matrixHomeserver?: string
  matrixTokenFile?: string
  ntfy?: string[]
  ntfyTokenFile?: string
  discord?: string[]
  slack?: string[]
  webhook?: string[]
  heartbeat?: string[]
}

export function addChannelFlags(command: Command): Command {
  return command
    .option('--matrix-room <room>', 'post each alert in this room, given by its ID, an alias or a link', collect)
    .option('--matrix-homeserver <url>', 'the homeserver of the account that posts there: its URL or its server name')
    .option(
      '--matrix-token-file <file>',
      "a file that contains that account's access token (or set FEDLENS_MATRIX_TOKEN)",
    )
    .option('--ntfy <file|url>', "publish each alert to this ntfy topic's URL, best kept in a file", collect)
    .option('--ntfy-token-file <file>', "a file that contains a protected topic's token (or set FEDLENS_NTFY_TOKEN)")
    .option('--discord <file|url>', "post each alert to this Discord webhook's URL, best kept in a file", collect)
    .option('--slack <file|url>', "post each alert to this Slack webhook's URL, best kept in a file", collect)
    .option('--webhook <file|url>', 'POST each alert to this URL as JSON', collect)
    .option(
      '--heartbeat <file|url>',
      'GET this URL after each good round, so that its service notices if Fedlens stops',
      collect,
    )
}

const usage = (message: string) => new FedlensError('invalid-input', message)

/** The user may have given the secret in place of a file name, so the error does not quote it. */
function secretIn(file: string, wanted: string): string {
  try {
    return readSmallFile(file, 'file').text
  } catch (error) {
    throw usage(`${wanted}. That file cannot be read: ${readFailureReason(error)}.`)
  }
}

function urlIn(flag: string, value: string): string {
  if (!value.includes('://'))
    return secretIn(value, `--${flag} must be an http:// or https:// URL, or a file that contains one`)
  printNotice(
    `Other users of this computer can see the URL after --${flag}. Put the URL in a file, and give that file instead.`,
  )
  return value
}

function tokenIn(service: 'matrix' | 'ntfy', file: string | undefined): string {
  if (file === undefined) return process.env[`FEDLENS_${service.toUpperCase()}_TOKEN`] ?? ''
  return secretIn(file, `--${service}-token-file takes a file that contains the token`)
}

function matrixChannel({
  matrixRoom: rooms,
  matrixHomeserver: homeserver,
  matrixTokenFile,
}: ChannelFlags): AlertChannel[] {
  if ([rooms, homeserver, matrixTokenFile].every((flag) => flag === undefined)) return []
  if (rooms === undefined) throw usage('Name the room for the alerts, with --matrix-room.')
  if (homeserver === undefined) throw usage('Name the homeserver of the account that posts, with --matrix-homeserver.')
  const token = tokenIn('matrix', matrixTokenFile)
  if (token === '' && matrixTokenFile === undefined)
    throw usage('Give the token of the account that posts, with --matrix-token-file FILE or in FEDLENS_MATRIX_TOKEN.')
  return rooms.map((room) => ({ kind: 'matrix', homeserver, room, token }))
}

function ntfyChannel({ ntfy, ntfyTokenFile }: ChannelFlags): AlertChannel[] {
  if (ntfy === undefined && ntfyTokenFile !== undefined) throw usage("Give the topic's URL too, with --ntfy.")
  if (ntfy === undefined) return []
  return ntfy.map((value) => ({ kind: 'ntfy', url: urlIn('ntfy', value), token: tokenIn('ntfy', ntfyTokenFile) }))
}

/** The channels that the flags name. */
export function channelsOf(flags: ChannelFlags): AlertChannel[] {
  const webhooks = (['discord', 'slack', 'webhook', 'heartbeat'] as const).flatMap((kind) =>
    (flags[kind] ?? []).map((value) => ({ kind, url: urlIn(kind, value) })),
  )
  const channels = [...matrixChannel(flags), ...ntfyChannel(flags), ...webhooks].map(parseChannel)
  return [...new Map(channels.map((channel) => [idOf(channel), channel])).values()]
}

/** Reads a channel's token file before each alert. While that cannot be read, the last token is used. */
function tokenReaderOf(channel: AlertChannel, { matrixTokenFile, ntfyTokenFile }: ChannelFlags) {
  const file = channel.kind === 'matrix' ? matrixTokenFile : ntfyTokenFile
  if (!('token' in channel) || file === undefined || isReadOnce(file)) return undefined
  return () => {
    try {
      return readTokenFile(file)
    } catch {
      return channel.token
    }
  }
}

/** Sends the watch's alerts to these channels, until the context closes. */
export function attachChannels(watcher: Watcher, channels: readonly AlertChannel[], flags: ChannelFlags): void {
  const { context } = watcher
  // A channel may be a shared room, so its commands include no flags or paths of this computer.
  const elsewhere = { ...NO_FLAGS, realm: context.invocation.realm }
  for (const channel of channels) {
    const sender = channelSender(context, channel, tokenReaderOf(channel, flags))
    const identity = { id: idOf(channel), kind: channel.kind, place: placeOf(channel) }
    const { outbox } = attachChannel(watcher, identity, (alert) => withCommand(alert, elsewhere))
    outbox.sendWith(sender)
    context.onClose(() => {
      const { waiting } = outbox.delivery
      if (waiting > 0)
        printNotice(
          `${sender.name} had not accepted ${plural(waiting, 'alert')}. Fedlens tries again when this watch next runs.`,
        )
    })
  }
}

/** Sends each channel a test alert and prints the result. Returns whether all accepted it. */
export async function testChannels(
  context: Context,
  channels: readonly AlertChannel[],
  json = false,
): Promise<boolean> {
  const results = await Promise.all(
    channels.map(async (channel) => {
      const sender = channelSender(context, channel)
      const problem = await new Outbox(context, sender).test().then(() => null, messageOf)
      return {
        kind: channel.kind,
        delivered: problem === null,
        message: problem ?? `${sender.name} accepted the test${channel.kind === 'heartbeat' ? '' : ' alert'}.`,
      }
    }),
  )
  if (json) printJson({ channels: results })
  else for (const { delivered, message } of results) print(styled(delivered ? 'green' : 'red', message))
  return results.every(({ delivered }) => delivered)
}
