import { formatCount, listFirstFew, listOf, plural, printable, sentences } from '../basics/text.ts'
import { titleOfCode } from '../findings/codes.ts'
import { RETRY_SOURCES } from '../history/schedule.ts'
import { faultsForAdmin, isError, type BriefStatus, type Condition, type KnownFault } from '../status/result.ts'
import { homeserverFindings, isAboutDestinations, whyUntested, type WatchFinding } from './rules.ts'
import {
  isBacklogWatched,
  isOfflineProblem,
  type AlertText,
  type UnwatchedPart,
  type WatchedHomeserver,
  type WatchedServer,
  type WatchProblem,
  type WatchStatus,
} from './status.ts'

export type OverallWatchStatus = 'ok' | 'warning' | 'failing' | 'unknown'

interface WatchSummary {
  overall: OverallWatchStatus
  headline: string
}

const NEEDS_ATTENTION: WatchSummary = { overall: 'warning', headline: 'The watch itself needs attention.' }

/** All that is watched, in one word and a sentence or two, for the screen and the tray. */
export function summariseWatch(watch: WatchStatus, statuses: readonly BriefStatus[]): WatchSummary {
  const homeservers = withStatuses(
    watch.homeservers.filter(({ isOn }) => isOn),
    statuses,
  )
  return combine([
    ...(watchNotices(watch).length > 0 ? [NEEDS_ATTENTION] : []),
    ...(watch.servers.length > 0 ? [summariseServers(watch, statuses)] : []),
    ...homeservers.map(({ watched, status }) => summariseHomeserver(watched, status)),
  ])
}

/** The watch's problems that belong to no one server. A channel's are shown with that channel. */
export function watchNotices({ degradations, rejection }: WatchStatus): AlertText[] {
  return [...degradations.filter(({ kind }) => kind !== 'channel'), ...(rejection ? [rejection] : [])]
}

/** One that was added a moment ago has no status yet, and is left out. */
export function withStatuses<Watched extends { server: string }>(
  all: readonly Watched[],
  statuses: readonly BriefStatus[],
) {
  const byName = new Map(statuses.filter(({ realm }) => realm === 'own').map((status) => [status.server, status]))
  return all.flatMap((watched) => {
    const status = byName.get(watched.server.toLowerCase())
    return status ? [{ watched, status }] : []
  })
}

export function isWatchingAny({ servers, homeservers }: WatchStatus): boolean {
  return servers.length > 0 || homeservers.some(({ isOn }) => isOn)
}

export function isDown({ state }: WatchedServer): boolean {
  return state === 'initial' || state === 'secondary'
}

/** Why this computer is offline, where it is. */
export function offlineProblemOf(servers: readonly WatchedServer[]): WatchProblem | undefined {
  return servers.flatMap(({ localTrouble }) => localTrouble ?? []).find(isOfflineProblem)
}

const DOWN: Condition[] = ['failing', 'retrying', 'still-down', 'paused']

export function summariseServers({ servers, isOffline }: WatchStatus, statuses: readonly BriefStatus[]): WatchSummary {
  const cause = offlineProblemOf(servers)?.cause ?? 'local.offline'
  // Where only part of the network fails, a server that was seen to be down still matters more.
  if (isOffline && (cause === 'local.offline' || !servers.some((server) => isDown(server) && !server.localTrouble)))
    return { overall: 'unknown', headline: `${titleOfCode(cause)}.` }
  const subject = (some: WatchedServer[]) =>
    some.length === 1
      ? `${some[0]?.server ?? ''} is`
      : `${formatCount(some.length)} of ${plural(servers.length, 'server')} are`

  const rows = withStatuses(servers, statuses)
  const having = (...conditions: Condition[]) =>
    rows.filter(({ status }) => conditions.includes(status.condition)).map(({ watched }) => watched)
  const [down, impaired] = [having(...DOWN), having('impaired')]
  const [broken, unreadable] = [having('link-broken'), having('not-answering')]
  const [delayed, silent] = [having('backing-off', 'due', 'stalled'), having('not-sending')]
  const problems = sentences(
    down.length > 0 && `${subject(down)} down.`,
    impaired.length > 0 && `${subject(impaired)} ${down.length > 0 ? '' : 'accepting messages, but '}impaired.`,
    broken.length > 0 && `${subject(broken)} failing a test with another server.`,
    unreadable.length > 0 && `${subject(unreadable)} not answering on the admin API.`,
    silent.length > 0 && `${subject(silent)} not sending messages.`,
    delayed.length > 0 && `${subject(delayed)} not getting your homeserver's messages.`,
  )
  if (problems)
    return {
      overall: having('still-down', 'link-broken', 'not-sending').length > 0 ? 'failing' : 'warning',
      headline: problems,
    }
  const isKnown = new Set(having('up', 'up-with-warning', 'link-warning', 'catching-up', 'lagging'))
  const pending = servers.filter((watched) => watched.state === 'pending' && !isKnown.has(watched))
  if (pending.length > 0) return { overall: 'unknown', headline: `${subject(pending)} waiting to be checked.` }
  const unknown = servers.filter((watched) => !isKnown.has(watched))
  if (unknown.length > 0) return { overall: 'unknown', headline: `${subject(unknown)} without a clear result.` }

  const up = servers.length === 1 ? `${subject(servers)} up` : `All ${plural(servers.length, 'server')} are up`
  const expiring = servers.filter(({ certificate }) => certificate?.expiresSoon).length
  return expiring > 0
    ? { overall: 'warning', headline: `${up}, but ${plural(expiring, 'certificate')} will expire soon.` }
    : { overall: 'ok', headline: `${up}.` }
}

/** The watch's findings about single destinations. A homeserver's own error makes them unreliable. */
export function stuckFindings(watched: WatchedHomeserver, { faults }: BriefStatus, now: number): WatchFinding[] {
  if (!watched.isOn || faults.some((fault) => isError(fault) || fault.code === 'watch.unreadable')) return []
  return homeserverFindings({ ...watched, unreadable: null, outbound: null }, now).filter(isAboutDestinations)
}

function describeInBrief(name: string, { code, peers, summary, source }: KnownFault): string {
  if (code === 'watch.cut-off' && source === 'watch') return `${name} cannot reach other servers.`
  if (code === 'federation.not-sending' && source === 'homeserver') return `${name} is not sending messages.`
  if (code === 'watch.inbound-lag') return `${name} processes incoming messages late.`
  return peers.length > 0 ? `The link between ${name} and ${listFirstFew(peers)} is broken.` : printable(summary)
}

function summariseHomeserver(watched: WatchedHomeserver, status: BriefStatus): WatchSummary {
  const name = printable(watched.server)
  const [fault] = faultsForAdmin(status)
  if (fault) return { overall: isError(fault) ? 'failing' : 'warning', headline: describeInBrief(name, fault) }
  const [stuck] = stuckFindings(watched, status, 0)
  if (stuck?.event === 'stalled') return { overall: 'warning', headline: `A catch-up from ${name} has stalled.` }
  if (stuck) {
    const hasRooms = watched.stuck.some(({ undeliveredRooms }) => (undeliveredRooms ?? 0) > 0)
    return {
      overall: 'warning',
      headline: `${name} ${hasRooms ? 'has undelivered messages' : 'is backing off from a reachable server'}.`,
    }
  }
  if (watched.checkedAt === null) return { overall: 'unknown', headline: `Waiting to check the deliveries of ${name}.` }
  if (watched.outbound?.status !== 'ok')
    return { overall: 'unknown', headline: `Fedlens cannot tell whether ${name} can reach other servers.` }
  const overall = 'ok'
  if (watched.totals?.undeliveredRooms === null)
    return { overall, headline: `${name} can reach other servers. Its admin API does not show undelivered messages.` }
  const count = status.homeserver?.undeliveredCount ?? 0
  return count > 0
    ? {
        overall,
        headline: `Fedlens found no fault at ${name}, but its messages for ${plural(count, 'server')} are undelivered.`,
      }
    : { overall, headline: `Fedlens found no problem with the deliveries of ${name}.` }
}

const WORST_FIRST: OverallWatchStatus[] = ['failing', 'warning', 'unknown', 'ok']

function combine(parts: readonly WatchSummary[]): WatchSummary {
  const sorted = parts.toSorted((a, b) => WORST_FIRST.indexOf(a.overall) - WORST_FIRST.indexOf(b.overall))
  return {
    overall: sorted[0]?.overall ?? 'unknown',
    headline: [...new Set(sorted.map(({ headline }) => headline))].join(' '),
  }
}

/** Where the time of a server's next attempt came from. */
export function nextAttemptSource({ retry, state, localTrouble }: WatchedServer): string {
  if (retry) return RETRY_SOURCES[retry.source]
  if (localTrouble) return 'a retry after a problem on this computer'
  return state === 'pending' ? 'the queue' : 'the normal interval'
}

const PART_NAMES: Record<UnwatchedPart, string> = {
  backoff: 'backoff',
  backlog: 'undelivered messages',
  sender: 'the federation sender',
  'inbound-lag': 'inbound lag',
  outbound: 'outbound requests',
}

export const describeUnwatched = (parts: readonly UnwatchedPart[]) =>
  `Not watched: ${listOf(parts.map((part) => PART_NAMES[part]))}.`

/** What was tested of a homeserver that has no findings, and what was not. */
export function describeWhatWasTested(watched: WatchedHomeserver): string {
  const { server, noAdminApi, outbound, sender, totals } = watched
  const name = printable(server)
  const untestedBecause = whyUntested(outbound)
  const unknown = untestedBecause
    ? `Outbound requests from ${name} were not tested: ${untestedBecause}.`
    : `Fedlens cannot tell whether ${name} can reach other servers.`
  return sentences(
    noAdminApi !== null && `The client API of ${name} answers, and accepts the sign-in.`,
    outbound?.status === 'ok' ? `${name} reached ${listFirstFew(outbound.reached)} in its last test.` : unknown,
    sender?.isSending && 'No message was found waiting for the federation sender.',
    totals === null
      ? noAdminApi === null && 'Its backlog is not being counted.'
      : `No reachable destination was found with messages delayed by a backoff${untestedBecause || !isBacklogWatched(watched) ? '' : ' or a stalled catch-up'}.`,
    totals !== null &&
      !isBacklogWatched(watched) &&
      `The admin API shows only backoff. ${describeUnwatched(watched.unwatched)}`,
    totals !== null &&
      totals.unchecked > 0 &&
      `${plural(totals.unchecked, 'destination has', 'destinations have')} not been checked yet.`,
  )
}
