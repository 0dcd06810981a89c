import { printable } from '../../../shared/basics/text.ts'
import { formatRoughWait } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { commandOf, labelCommand, type Invocation } from '../../../shared/report/command.ts'
import { homeserverFindings } from '../../../shared/watch/rules.ts'
import {
  isOfflineProblem,
  isRecovery,
  type WatchAlert,
  type WatchedHomeserver,
  type WatchedServer,
} from '../../../shared/watch/status.ts'
import { describeUnwatched, describeWhatWasTested, nextAttemptSource } from '../../../shared/watch/summary.ts'
import type { Watcher } from '../../features/watch/watcher.ts'
import { formatLocalTime, print, styled } from '../output.ts'

type WatchLine = Omit<WatchAlert, 'event'> & {
  event: WatchAlert['event'] | 'status'
  state: WatchedServer['state'] | null
  unwatched?: WatchedHomeserver['unwatched']
}

function colourOf(event: WatchLine['event']) {
  if (event === 'status') return 'dim'
  if (event === 'secondary' || event === 'cut-off' || event === 'not-sending') return 'red'
  return isRecovery(event) ? 'green' : 'yellow'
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
  return next
    ? { ...alert, detail: `${alert.detail} ${labelCommand('Next', commandOf(next, invocation))}`.trim() }
    : alert
}

/** Writes each alert. A server that starts without one gets a status line, as soon as its state is current. */
export function followWatch(watcher: Watcher, write: (line: WatchLine) => void): void {
  const { context } = watcher
  const printed = new Set<string | null>()
  let isHomeserverPrinted = false
  let hadAdminApi = true
  context.events.on('watch.alert', (alert) => {
    const isOfHomeserver = alert.destinations !== undefined
    if (isOfHomeserver) isHomeserverPrinted = true
    else printed.add(alert.server)
    const state = isOfHomeserver || alert.server === null ? null : (watcher.server(alert.server)?.state ?? null)
    write({ ...withCommand(alert, { ...context.invocation, adminOf: isOfHomeserver ? alert.server : null }), state })
  })
  context.events.on('watch.changed', () => {
    const [homeserver] = watcher.homeservers
    const read = [...watcher.homeservers].map(({ status }) => status).find(({ readAt }) => readAt !== null)
    if (read && hadAdminApi !== (read.noAdminApi === null)) {
      hadAdminApi = !hadAdminApi
      write(homeserverLine(read, context.clock.now(), describeAdminApi(read)))
      if (hadAdminApi) isHomeserverPrinted = false
    }
    if (isHomeserverPrinted || !homeserver || (homeserver.status.checkedAt ?? homeserver.status.unreadable) === null)
      return
    isHomeserverPrinted = true
    homeserverLines(homeserver.status, context.clock.now()).forEach(write)
  })
  watcher.onCurrent = (server) => {
    const [watched, now] = [printed.has(server) ? undefined : watcher.server(server), context.clock.now()]
    if (!watched || watched.nextAttemptAt <= now || isOfflineProblem(watched.localTrouble)) return
    printed.add(server)
    write(statusLine(watched, now))
  }
}

function statusLine(watched: WatchedServer, at: number): WatchLine {
  const { server, state, retry, nextAttemptAt, localTrouble, failure, impairment, warning } = watched
  const problem = localTrouble ?? failure ?? impairment ?? warning
  const sentences = [
    `${server} is ${STATE_WORDS[state]}.`,
    problem && `${titleOfCode(problem.cause)}.`,
    `Next attempt ${formatRoughWait(nextAttemptAt, at)} (${nextAttemptSource(watched)}).`,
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

type LineContent = Pick<WatchLine, 'message'> & Partial<Pick<WatchLine, 'cause' | 'detail' | 'destinations'>>

function homeserverLine({ server, unwatched }: WatchedHomeserver, at: number, content: LineContent): WatchLine {
  const { message, cause = null, detail = '', destinations = [] } = content
  return { event: 'status', at, server, message, cause, detail, retry: null, destinations, state: null, unwatched }
}

function homeserverLines(homeserver: WatchedHomeserver, at: number): WatchLine[] {
  const findings = homeserverFindings(homeserver, at)
  const contents: LineContent[] = findings.length > 0 ? findings : [{ message: describeWhatWasTested(homeserver) }]
  return contents.map((content) => homeserverLine(homeserver, at, content))
}

function describeAdminApi({ server, noAdminApi, unwatched }: WatchedHomeserver): LineContent {
  const name = printable(server)
  return noAdminApi === null
    ? { message: `Fedlens can now read the admin API of ${name}, and watches its deliveries.` }
    : { message: `Fedlens cannot use the admin API of ${name}. ${describeUnwatched(unwatched)}`, detail: noAdminApi }
}

export function printLine({ at, event, message, detail }: WatchLine): void {
  print(
    styled('dim', formatLocalTime(at)),
    '  ',
    styled(colourOf(event), event.padEnd(11)),
    '  ',
    message,
    styled('dim', detail && ` ${detail}`),
  )
}
