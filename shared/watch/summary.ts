import { formatCount, listFirstFew, plural, printable } from '../basics/text.ts'
import { titleOfCode } from '../findings/codes.ts'
import { RETRY_SOURCES } from '../history/schedule.ts'
import { homeserverFindings, type WatchFinding } from './rules.ts'
import {
  isOfflineProblem,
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

/** All that is watched, in one word and a sentence or two, for the screen and the tray. */
export function summariseWatch(status: WatchStatus): WatchSummary {
  const homeservers = status.homeservers.filter(({ isOn }) => isOn)
  return combine([
    ...(status.servers.length > 0 ? [summariseServers(status)] : []),
    ...(homeservers.length > 0 ? [summariseHomeservers(homeservers)] : []),
  ])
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

export function summariseServers({ servers, isOffline }: WatchStatus): WatchSummary {
  const cause = offlineProblemOf(servers)?.cause ?? 'local.offline'
  // Where only part of the network fails, a server that was seen to be down still matters more.
  if (isOffline && (cause === 'local.offline' || !servers.some((server) => isDown(server) && !server.localTrouble)))
    return { overall: 'unknown', headline: `${titleOfCode(cause)}.` }
  const subject = (some: WatchedServer[]) =>
    some.length === 1
      ? `${some[0]?.server ?? ''} is`
      : `${formatCount(some.length)} of ${plural(servers.length, 'server')} are`

  const down = servers.filter(isDown)
  const impaired = servers.filter(({ state }) => state === 'impaired')
  if (down.length > 0) {
    const overall = down.some(({ state }) => state === 'secondary') ? 'failing' : 'warning'
    const also = impaired.length > 0 ? ` ${subject(impaired)} impaired.` : ''
    return { overall, headline: `${subject(down)} down.${also}` }
  }
  if (impaired.length > 0)
    return { overall: 'warning', headline: `${subject(impaired)} accepting messages, but impaired.` }
  const pending = servers.filter(({ state }) => state === 'pending')
  if (pending.length > 0) return { overall: 'unknown', headline: `${subject(pending)} waiting to be checked.` }

  const up = servers.length === 1 ? `${subject(servers)} up` : `All ${plural(servers.length, 'server')} are up`
  const expiring = servers.filter(({ certificate }) => certificate?.expiresSoon).length
  return expiring > 0
    ? { overall: 'warning', headline: `${up}, but ${plural(expiring, 'certificate')} will expire soon.` }
    : { overall: 'ok', headline: `${up}.` }
}

const FINDING_SUMMARIES: Record<WatchFinding['event'], (homeserver: string) => WatchSummary> = {
  'cut-off': (name) => ({ overall: 'failing', headline: `${name} cannot reach other servers.` }),
  unreadable: (name) => ({ overall: 'warning', headline: `Fedlens cannot read the admin API of ${name}.` }),
  'held-back': (name) => ({ overall: 'warning', headline: `${name} has undelivered messages.` }),
  stalled: (name) => ({ overall: 'warning', headline: `A catch-up from ${name} has stalled.` }),
}

function summariseHomeservers(homeservers: readonly WatchedHomeserver[]): WatchSummary {
  const problems = homeservers.flatMap((one) => {
    const [finding] = homeserverFindings(one, 0)
    return finding ? [FINDING_SUMMARIES[finding.event](printable(one.server))] : []
  })
  if (problems.length > 0) return combine(problems)
  const names = listFirstFew(homeservers.map(({ server }) => server))
  if (homeservers.some(({ checkedAt }) => checkedAt === null))
    return { overall: 'unknown', headline: `Waiting to check the deliveries of ${names}.` }
  const overall = homeservers.every(({ outbound }) => outbound?.status === 'ok') ? 'ok' : 'unknown'
  return { overall, headline: `Fedlens found no problem with the deliveries of ${names}.` }
}

const WORST_FIRST: OverallWatchStatus[] = ['failing', 'warning', 'unknown', 'ok']

function combine(parts: readonly WatchSummary[]): WatchSummary {
  const sorted = parts.toSorted((a, b) => WORST_FIRST.indexOf(a.overall) - WORST_FIRST.indexOf(b.overall))
  return { overall: sorted[0]?.overall ?? 'unknown', headline: sorted.map(({ headline }) => headline).join(' ') }
}

/** Where the time of a server's next attempt came from. */
export function nextAttemptSource({ retry, state, localTrouble }: WatchedServer): string {
  if (retry) return RETRY_SOURCES[retry.source]
  if (localTrouble) return 'a retry after a problem on this computer'
  return state === 'pending' ? 'the queue' : 'the normal interval'
}

/** What was tested of a homeserver that has no findings, and what was not. */
export function describeWhatWasTested({ server, outbound, totals }: WatchedHomeserver): string {
  const name = printable(server)
  const untestedBecause = outbound?.status === 'unknown' && outbound.detail
  const unknown = untestedBecause
    ? `Outbound requests from ${name} were not tested: ${untestedBecause}.`
    : `Fedlens cannot tell whether ${name} can reach other servers.`
  const sentences = [
    outbound?.status === 'ok' ? `${name} can reach ${listFirstFew(outbound.reached)}.` : unknown,
    `No reachable destination was found with messages delayed by a backoff${untestedBecause ? '' : ' or a stalled catch-up'}.`,
    totals?.unchecked && `${plural(totals.unchecked, 'destination has', 'destinations have')} not been checked yet.`,
  ]
  return sentences.filter(Boolean).join(' ')
}
