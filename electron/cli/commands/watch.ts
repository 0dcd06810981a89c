import { once } from 'node:events'
import { isIP } from 'node:net'
import { InvalidArgumentError, type Command } from 'commander'
import { listOf, plural } from '../../../shared/basics/text.ts'
import { DAY_MS, formatDuration, SECOND_MS } from '../../../shared/basics/time.ts'
import { NO_FLAGS } from '../../../shared/report/command.ts'
import type { AlertChannel } from '../../../shared/watch/channel.ts'
import type { Context } from '../../core/app/context.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import { networkFor } from '../../features/demo/realm.ts'
import { sendAlertsTo } from '../../features/watch/channels/outbox.ts'
import { channelSender } from '../../features/watch/channels/sender.ts'
import { parseWatchedNames } from '../../features/watch/list.ts'
import { policyFor } from '../../features/watch/schedule.ts'
import { Watcher } from '../../features/watch/watcher.ts'
import { numberBetween, usageError, type CommonFlags, type HomeserverFlags } from '../flags.ts'
import { printJson, printNotice } from '../output.ts'
import { addHomeserverFlags } from '../sign-in.ts'
import { untilInterrupted, outliveHangUp } from '../signals.ts'
import { addChannelFlags, channelsOf, testChannels, type ChannelFlags } from '../watch/channels.ts'
import { withWatchedHomeserver } from '../watch/homeserver.ts'
import { printLine, followWatch, withCommand } from '../watch/output.ts'
import { withContext } from '../with-context.ts'

interface WatchFlags extends ChannelFlags, HomeserverFlags {
  interval: number
  metricsPort?: number
  metricsHost: string
  testAlert?: boolean
}

function listenAddress(text: string): string {
  if (isIP(text) || text === 'localhost') return text
  throw new InvalidArgumentError('Give an address of this computer, such as 127.0.0.1, or 0.0.0.0 for all.')
}

export function register(program: Command): void {
  const command = program
    .command('watch')
    .description("keep checking servers and your homeserver's deliveries, and alert you to changes")
    .argument('[server...]', 'server names')
    .option(
      '--interval <seconds>',
      'time between checks of a healthy server',
      numberBetween(0.1, DAY_MS / SECOND_MS, 'number'),
      DEFAULT_POLICY.normalMs / SECOND_MS,
    )
  addHomeserverFlags(command).option('--demo', 'watch the demo homeserver, on this computer')
  addChannelFlags(command)
    .option('--test-alert', 'send a test alert to each channel, report the result, and exit')
    .option('--metrics-port <port>', 'serve Prometheus metrics on this port', numberBetween(0, 65_535))
    .option('--metrics-host <address>', 'the address to serve the metrics on', listenAddress, '127.0.0.1')
    .action((names: string[], options: WatchFlags) =>
      options.testAlert ? test(channelsOf(options), command) : watch(parseWatchedNames(names), options, command),
    )
}

function test(channels: AlertChannel[], command: Command): Promise<void> {
  if (channels.length === 0)
    throw usageError('Say where the test goes: --matrix-room, --ntfy, --discord, --slack or --webhook.')
  return withContext(command, async (context, { json }) => {
    await networkFor(context, 'own')
    if (!(await testChannels(context, channels, json))) process.exitCode = 1
  })
}

async function watch(servers: Set<string>, options: WatchFlags, command: Command): Promise<void> {
  const { homeserver, ssh, tokenFile, user, demo } = options
  const hasHomeserver = [homeserver, ssh, tokenFile, user, demo].some((flag) => flag !== undefined)
  if (servers.size === 0 && !hasHomeserver)
    throw usageError('Name a server to watch, or give --homeserver URL, or both.')
  if (servers.size > 0 && demo) throw usageError('Give server names or --demo, but not both.')
  outliveHangUp()
  const channels = channelsOf(options)
  const policy = policyFor(options.interval * SECOND_MS)

  async function run(context: Context, { json, ignoreBackoff = false }: CommonFlags, own?: string): Promise<void> {
    // `fedlens watch ... | head -1` ends once its reader has gone.
    const stopped = Promise.race([untilInterrupted(), once(process.stdout, 'error')])
    // A mistake in the flags ends the command now, instead of making every check fail.
    await networkFor(context, 'own')
    const watcher = new Watcher(context, { name: 'command', only: servers, policy, ignoreBackoff })
    // A channel may be a shared room, so its commands include no flags or paths of this computer.
    const elsewhere = { ...NO_FLAGS, realm: context.invocation.realm }
    for (const channel of channels)
      sendAlertsTo(context, channelSender(context, channel), (alert) => withCommand(alert, elsewhere))
    followWatch(
      context,
      watcher,
      { ...context.invocation, adminOf: own ?? null },
      json ? (line) => printJson(line, 0) : printLine,
    )
    if (options.metricsPort !== undefined) {
      const { serveMetrics } = await import('../../features/watch/metrics.ts')
      printNotice(
        `Metrics are at ${await serveMetrics(context, () => watcher.status(), options.metricsHost, options.metricsPort)}`,
      )
    }
    watcher.add(servers)
    const subjects = [
      ...(servers.size > 0 ? [plural(servers.size, 'server')] : []),
      ...(own ? [`the deliveries of ${own}`] : []),
    ]
    printNotice(`Watching ${listOf(subjects)} every ${formatDuration(policy.normalMs)}. Ctrl-C stops.`)
    await stopped
  }

  if (hasHomeserver) {
    const pace = { intervalMs: policy.normalMs, watched: [...servers] }
    return withWatchedHomeserver(command, pace, (admin, flags) => run(admin.context, flags, admin.serverName))
  }
  return withContext(command, run)
}
