import { roughlyWhen } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { commandOf, introduce, type Invocation } from '../../../shared/report/command.ts'
import type { WatchedHomeserver } from '../../../shared/watch/homeserver.ts'
import { cutsOff, isGoodNews, type WatchAlert, type WatchedServer } from '../../../shared/watch/status.ts'
import { nextAttemptSource } from '../../../shared/watch/summary.ts'
import { describeCalm, troublesOf } from '../../../shared/watch/troubles.ts'
import type { Context } from '../../core/app/context.ts'
import type { Watcher } from '../../features/watch/watcher.ts'
import { localTime } from '../local-time.ts'
import { print, styled } from '../output.ts'

type Line = Omit<WatchAlert, 'event'> & { event: WatchAlert['event'] | 'status'; state: WatchedServer['state'] | null }

function colourOf(event: Line['event']) {
  if (event === 'status') return 'dim'
  if (event === 'secondary' || event === 'cut-off') return 'red'
  return isGoodNews(event) ? 'green' : 'yellow'
}

const STATE_WORDS: Record<WatchedServer['state'], string> = {
  pending: 'not checked yet',
  up: 'up',
  impaired: 'impaired',
  initial: 'down',
  secondary: 'down',
}

/** An alert whose detail ends with the command for its next step. The window has a button in its place. */
export function withCommand({ next, ...alert }: WatchAlert, invocation: Invocation): WatchAlert {
  return next ? { ...alert, detail: `${alert.detail} ${introduce('Next', commandOf(next, invocation))}`.trim() } : alert
}

/** Writes each alert, and before that one line for each server that has no news, as soon as its state is current. */
export function report(context: Context, watcher: Watcher, invocation: Invocation, write: (line: Line) => void): void {
  const mentioned = new Set<string | null>()
  let isHomeserverMentioned = false
  context.events.on('watch.alert', (alert) => {
    const isOfHomeserver = alert.destinations !== undefined
    const servers = isOfHomeserver ? [] : watcher.status().servers
    if (isOfHomeserver) isHomeserverMentioned = true
    else mentioned.add(alert.server)
    write({
      ...withCommand(alert, invocation),
      state: servers.find(({ server }) => server === alert.server)?.state ?? null,
    })
  })
  context.events.on('watch.changed', () => {
    const now = context.clock.now()
    const { servers, homeservers } = watcher.status()
    const [homeserver] = homeservers
    if (homeserver && !isHomeserverMentioned && (homeserver.checkedAt ?? homeserver.unreadable) !== null) {
      isHomeserverMentioned = true
      homeserverLines(homeserver, now).forEach(write)
    }
    for (const watched of servers) {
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
    problem && `${titleOfCode(problem.cause)}.`,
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

function homeserverLines(homeserver: WatchedHomeserver, at: number): Line[] {
  const calm = { message: describeCalm(homeserver), cause: null, detail: '', destinations: [] }
  const troubles = troublesOf(homeserver, at)
  return (troubles.length > 0 ? troubles : [calm]).map(({ message, cause, detail, destinations }) => ({
    event: 'status',
    at,
    server: homeserver.server,
    message,
    cause,
    detail,
    retry: null,
    destinations,
    state: null,
  }))
}

export function printLine({ at, event, message, detail }: Line): void {
  print(
    styled('dim', localTime(at)),
    '  ',
    styled(colourOf(event), event.padEnd(11)),
    '  ',
    message,
    styled('dim', detail && ` ${detail}`),
  )
}
