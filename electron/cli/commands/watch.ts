import { InvalidArgumentError, type Command } from 'commander'
import { once } from 'node:events'
import { isIP } from 'node:net'
import { causeLabel } from '../../../shared/check/causes.ts'
import { plural } from '../../../shared/basics/text.ts'
import { DAY_MS, formatDuration, SECOND_MS } from '../../../shared/basics/time.ts'
import { nextAttemptSource } from '../../../shared/watch/summary.ts'
import { cutsOff, type WatchAlert, type WatchedServer } from '../../../shared/watch/status.ts'
import { DEFAULT_POLICY } from '../../backoff/policy.ts'
import type { Context } from '../../services/app/context.ts'
import { networkFor } from '../../services/check/network.ts'
import { roughlyWhen } from '../../services/watch/alerts.ts'
import { watchableNames } from '../../services/watch/list.ts'
import { policyFor } from '../../services/watch/rules.ts'
import { Watcher } from '../../services/watch/watcher.ts'
import { parseWebhookUrl, sendAlertsTo } from '../../services/watch/webhook.ts'
import { numberBetween } from '../flags.ts'
import { localTime } from '../local-time.ts'
import { print, printJson, styled, tell } from '../output.ts'
import { interrupted, withContext } from '../run.ts'

interface Options {
  interval: number
  webhook?: string
  metricsPort?: number
  metricsHost: string
}

type Line = Omit<WatchAlert, 'event'> & { event: WatchAlert['event'] | 'status'; state: WatchedServer['state'] | null }

const COLOURS = {
  status: 'dim',
  down: 'yellow',
  secondary: 'red',
  recovered: 'green',
  impaired: 'yellow',
  repaired: 'green',
  certificate: 'yellow',
  offline: 'yellow',
  online: 'green',
} as const

const STATE_WORDS: Record<WatchedServer['state'], string> = {
  pending: 'not checked yet',
  up: 'up',
  impaired: 'impaired',
  initial: 'down',
  secondary: 'down',
}

function listenAddress(text: string): string {
  if (isIP(text) || text === 'localhost') return text
  throw new InvalidArgumentError('Give an address of this computer, such as 127.0.0.1, or 0.0.0.0 for all.')
}

export function register(program: Command): void {
  program
    .command('watch')
    .description('keep checking servers, with backoff, and report changes')
    .argument('<server...>', 'server names')
    .option(
      '--interval <seconds>',
      'time between checks of a healthy server',
      numberBetween(0.1, DAY_MS / SECOND_MS, 'number'),
      DEFAULT_POLICY.normalMs / SECOND_MS,
    )
    .option('--webhook <url>', 'POST each alert here as JSON')
    .option('--metrics-port <port>', 'serve Prometheus metrics on this port', numberBetween(0, 65_535))
    .option('--metrics-host <address>', 'the address to serve them on', listenAddress, '127.0.0.1')
    .action(watch)
}

async function watch(names: string[], options: Options, command: Command): Promise<void> {
  const servers = watchableNames(names)
  const webhook = options.webhook === undefined ? null : parseWebhookUrl(options.webhook)
  const policy = policyFor(options.interval * SECOND_MS)

  await withContext(command, async (context, { json, ignoreBackoff = false }) => {
    // `fedlens watch ... | head -1` ends once its reader has gone.
    const stopped = Promise.race([interrupted(), once(process.stdout, 'error')])
    // A mistake in the flags ends the command now, rather than spoiling every check.
    await networkFor(context, 'own')
    const watcher = new Watcher(context, { name: 'command', only: servers, policy, ignoreBackoff })
    if (webhook) sendAlertsTo(webhook, context)
    report(context, watcher, json ? (line) => printJson(line, 0) : printLine)
    if (options.metricsPort !== undefined) {
      const { serveMetrics } = await import('../../services/watch/metrics.ts')
      tell(
        `Metrics are at ${await serveMetrics(context, () => watcher.status(), options.metricsHost, options.metricsPort)}`,
      )
    }
    watcher.add(servers)
    tell(`Watching ${plural(servers.size, 'server')} every ${formatDuration(policy.normalMs)}. Ctrl-C stops.`)
    await stopped
  })
}

/** Writes each alert, and before that one line for each server that has no news, as soon as its state is current. */
function report(context: Context, watcher: Watcher, write: (line: Line) => void): void {
  const mentioned = new Set<string | null>()
  context.events.on('watch.alert', (alert) => {
    mentioned.add(alert.server)
    write({ ...alert, state: watcher.status().servers.find(({ server }) => server === alert.server)?.state ?? null })
  })
  context.events.on('watch.changed', () => {
    const now = context.clock.now()
    for (const watched of watcher.status().servers) {
      const isCurrent = !watched.isChecking && watched.nextAttemptAt > now && !cutsOff(watched.localTrouble)
      if (!isCurrent || mentioned.has(watched.server)) continue
      mentioned.add(watched.server)
      write(statusLine(watched, now))
    }
  })
}

function statusLine(watched: WatchedServer, at: number): Line {
  const { server, state, retry, nextAttemptAt, localTrouble, failure, impairment, warning } = watched
  const problem = localTrouble ?? failure ?? impairment ?? warning
  const sentences = [
    `${server} is ${STATE_WORDS[state]}.`,
    problem && `${causeLabel(problem.cause)}.`,
    `Next attempt ${roughlyWhen(nextAttemptAt, at)} (${nextAttemptSource(watched)}).`,
  ]
  const message = sentences.filter(Boolean).join(' ')
  return {
    event: 'status',
    at,
    server,
    message,
    cause: problem?.cause ?? null,
    detail: problem?.detail ?? '',
    retry,
    state,
  }
}

function printLine({ at, event, message, detail }: Line): void {
  print(
    styled('dim', localTime(at)),
    '  ',
    styled(COLOURS[event], event.padEnd(11)),
    '  ',
    message,
    styled('dim', detail && ` ${detail}`),
  )
}
