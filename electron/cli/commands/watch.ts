import { isIP } from 'node:net'
import { InvalidArgumentError, type Command } from 'commander'
import { listOf, plural } from '../../../shared/basics/text.ts'
import { DAY_MS, formatDuration, SECOND_MS } from '../../../shared/basics/time.ts'
import { readMetricsUrl } from '../../../shared/homeserver/lag.ts'
import type { AlertChannel } from '../../../shared/watch/channel.ts'
import type { Context } from '../../core/app/context.ts'
import { UNSIGNED } from '../../core/app/networks.ts'
import { DEFAULT_POLICY } from '../../core/backoff/policy.ts'
import { watchStore } from '../../core/store/watch.ts'
import { networkFor } from '../../features/demo/realm.ts'
import { parseWatchedNames } from '../../features/watch/list.ts'
import { policyFor } from '../../features/watch/schedule.ts'
import { Watcher } from '../../features/watch/watcher.ts'
import { numberBetween, collect, usageError, type CommonFlags, type HomeserverFlags } from '../flags.ts'
import { hasLostReader, printJson, printNotice } from '../output.ts'
import { addHomeserverFlags, contextOptionsFor, loginFilesOf, signInTargetOf } from '../sign-in-flags.ts'
import { untilInterrupted, runUnattended } from '../signals.ts'
import { addChannelFlags, attachChannels, channelsOf, testChannels, type ChannelFlags } from '../watch/channels.ts'
import { startHomeserverWatch } from '../watch/homeserver.ts'
import { printLine, followWatch } from '../watch/output.ts'
import { withContext } from '../with-context.ts'

interface WatchFlags extends ChannelFlags, HomeserverFlags {
  interval: number
  metricsPort?: number
  metricsHost: string
  synapseMetrics?: string[]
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
  addHomeserverFlags(command, 'user')
    .option(
      '--synapse-metrics <url>',
      "also read this Synapse process's own metrics; repeat it for each worker",
      collect,
    )
    .option('--demo', 'watch the demo homeserver, on this computer')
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
    throw usageError('Say where the test goes: --matrix-room, --ntfy, --discord, --slack, --webhook or --heartbeat.')
  return withContext(command, async (context, { json }) => {
    await networkFor(context, 'own')
    if (!(await testChannels(context, channels, json))) process.exitCode = 1
  })
}

/** A mistake in the flags ends the command now. A key that worked in an earlier run, and has moved, only gives an alert. */
async function refuseWrongFlags(context: Context, servers: ReadonlySet<string>): Promise<void> {
  const { origin, signingKeyFile } = context.settings()
  const hasRunBefore = context
    .use(watchStore)
    .names('command')
    .some((server) => servers.has(server))
  await networkFor(
    context,
    'own',
    (hasRunBefore || servers.size === 0) && origin !== null && signingKeyFile !== null ? UNSIGNED : {},
  )
}

async function watch(servers: Set<string>, options: WatchFlags, command: Command): Promise<void> {
  const { homeserver, ssh, tokenFile, user, demo, synapseMetrics = [], metricsPort } = options
  const needsHomeserver = servers.size === 0 || synapseMetrics.length > 0
  const hasHomeserver =
    [homeserver, ssh, tokenFile, user, demo].some((flag) => flag !== undefined) ||
    (needsHomeserver && loginFilesOf(command.optsWithGlobals()).length > 0)
  if (synapseMetrics.length > 0 && (!hasHomeserver || demo))
    throw usageError('With --synapse-metrics, give the homeserver too: --homeserver URL or --ssh HOST.')
  if (servers.size === 0 && !hasHomeserver)
    throw usageError(
      'Name a server to watch, or give --homeserver URL, or both. After fedlens login, you need neither.',
    )
  if (servers.size > 0 && demo) throw usageError('Give server names or --demo, but not both.')
  runUnattended()
  const givenMetricsUrls = [...new Set(synapseMetrics.map(readMetricsUrl))]
  const channels = channelsOf(options)
  const target = hasHomeserver ? signInTargetOf(command, 'user') : null
  const metricsUrls = givenMetricsUrls.length > 0 ? givenMetricsUrls : (target?.saved?.metricsUrls ?? [])
  const policy = policyFor(options.interval * SECOND_MS)

  async function run(context: Context, { json, ignoreBackoff = false }: CommonFlags): Promise<void> {
    // `fedlens watch ... | head -1` ends once its reader has gone.
    const readerLost = new Promise<void>((resolve) =>
      process.stdout.on('error', (error) => hasLostReader(error) && resolve()),
    )
    const stopped = Promise.race([untilInterrupted(), readerLost])
    await refuseWrongFlags(context, servers)
    const watcher = new Watcher(context, { name: 'command', only: servers, policy, ignoreBackoff })
    attachChannels(watcher, channels, options)
    followWatch(watcher, json ? (line) => printJson(line, 0) : printLine)
    watcher.add(servers)

    const hasOtherWork = servers.size > 0 || channels.length > 0 || metricsPort !== undefined
    const [own] = await Promise.all([
      target && startHomeserverWatch(watcher, target, { metricsUrls, hasOtherWork }),
      metricsPort !== undefined && startMetrics(watcher, options.metricsHost, metricsPort),
    ])
    const subjects = [...(servers.size > 0 ? [plural(servers.size, 'server')] : []), ...(own ? [own] : [])]
    printNotice(`Watching ${listOf(subjects)} every ${formatDuration(policy.normalMs)}. Ctrl-C stops.`)
    await stopped
  }

  return withContext(command, run, { ...contextOptionsFor(command, target), mayRunInMemory: true })
}

async function startMetrics(watcher: Watcher, host: string, port: number): Promise<void> {
  const { serveMetrics } = await import('../../features/watch/metrics.ts')
  printNotice(`Metrics are at ${await serveMetrics(watcher, host, port)}`)
}
