import type { CommandOutput } from '../../shared/api/index.ts'
import type { Realm } from '../../shared/app/realm.ts'
import { formatCount, listFirstFew, plural, printable } from '../../shared/basics/text.ts'
import { formatRelative } from '../../shared/basics/time.ts'
import { titleOfCode } from '../../shared/findings/codes.ts'
import { catchUpStatus, undeliveredRoomsOf } from '../../shared/homeserver/catch-up.ts'
import { isFailing, stateOf, type Destination } from '../../shared/homeserver/destination.ts'
import { findMassFailure, LONG_DEAD_MS, whoIsBehind } from '../../shared/homeserver/summary.ts'
import { CHANNEL_LABELS } from '../../shared/watch/channel.ts'
import { homeserverFindings } from '../../shared/watch/rules.ts'
import type { WatchedServer, WatchStatus } from '../../shared/watch/status.ts'
import { isDown, summariseServers } from '../../shared/watch/summary.ts'
import { destinationPath, serverPath } from '../components/server-link.tsx'
import type { DisplayState } from '../components/states.ts'
import { homeserverPath } from '../screens/homeserver/paths.ts'
import type { HomeserverView } from '../screens/homeserver/store.ts'
import { actionFor, badgeOf } from '../screens/watch/display.ts'

/** Something that needs the admin now, and a link to its next step. */
export interface AttentionItem {
  /** The screen whose item in the sidebar counts it. */
  screen: 'homeserver' | 'watch' | 'settings'
  realm: Realm
  state: DisplayState
  title: string
  detail: string
  /** How many servers it stands for. */
  count: number
  action: { label: string; href: string }
}

type RecentChecks = CommandOutput<'check.recent'>
type AttentionLine = Omit<AttentionItem, 'screen' | 'realm' | 'count'> & { count?: number }

const MAX_LINES = 4

/** A line each, unless they are too many: the last line then stands for all the rest. */
function limitLines(lines: AttentionLine[], summarise: (count: number) => AttentionLine): AttentionLine[] {
  if (lines.length <= MAX_LINES) return lines
  const count = lines.length - MAX_LINES + 1
  return [...lines.slice(0, MAX_LINES - 1), { ...summarise(count), count }]
}

function connectionLines({ homeserver: { id, serverName, status } }: HomeserverView): AttentionLine[] {
  const problem = 'problem' in status ? status.problem : null
  if (problem === null) return []
  const title =
    status.kind === 'failing'
      ? `Fedlens cannot read the admin API of ${printable(serverName)}`
      : `Signed out of ${printable(serverName)}`
  return [
    {
      state: 'error',
      title,
      detail: problem.text,
      action: { label: 'Open', href: homeserverPath(id) },
    },
  ]
}

function massFailureLines({ homeserver: { serverName, realm, polledAt }, snapshot }: HomeserverView): AttentionLine[] {
  const burst = findMassFailure(snapshot.destinations)
  if (!burst || burst.at < (polledAt ?? 0) - LONG_DEAD_MS) return []
  return [
    {
      state: 'warning',
      title: `The fault is probably on the side of ${printable(serverName)}`,
      detail: `${formatCount(burst.failed)} of its ${formatCount(burst.of)} working destinations began failing within one hour.`,
      action: { label: 'Check', href: serverPath(serverName, { realm, check: true }) },
    },
  ]
}

function failedCheckLines(
  { homeserver: { serverName, realm } }: HomeserverView,
  checks: RecentChecks,
): AttentionLine[] {
  const check = checks.find((one) => one.realm === realm && one.server === serverName.toLowerCase())
  if (check?.verdict !== 'failing' || !check.conclusive) return []
  const action = { label: 'Check', href: serverPath(check.server, { realm, check: true }) }
  return [{ state: 'failing', title: `${printable(serverName)} failed its last check`, detail: check.summary, action }]
}

/** Rooms that are being delivered, or are queued, need no attention. */
function undeliveredLines({ homeserver, snapshot }: HomeserverView): AttentionLine[] {
  const name = printable(homeserver.serverName)
  const now = homeserver.polledAt ?? 0
  const stuck = whoIsBehind(snapshot.destinations, now).recent.filter(
    (row) => isFailing(row) || catchUpStatus(row) === 'stalled',
  )
  const one = (row: Destination): AttentionLine => ({
    state: isFailing(row) ? stateOf(row, now) : 'stalled',
    title: `Messages for ${printable(row.server)} are undelivered in ${plural(undeliveredRoomsOf(row), 'room')}`,
    detail: isFailing(row)
      ? `${name} first failed to reach this server ${formatRelative(row.failingSince ?? now, now)}.`
      : `The catch-up from ${name} has stalled.`,
    action: { label: 'Check', href: destinationPath(homeserver, row.server, { check: true }) },
  })
  return limitLines(stuck.map(one), (count) => ({
    state: 'backing-off',
    title: `Messages for ${formatCount(count)} more servers are undelivered`,
    detail: listFirstFew(stuck.slice(-count).map(({ server }) => server)),
    action: { label: 'Show', href: homeserverPath(homeserver.id) },
  }))
}

/** Destinations that were read before the connection ended or failed are out of date, and are left out. */
export function homeserverItems(view: HomeserverView, checks: RecentChecks): AttentionItem[] {
  const { status, realm } = view.homeserver
  const isCurrent = status.kind === 'connected' || status.kind === 'paused'
  const lines = [
    ...failedCheckLines(view, checks),
    ...(isCurrent ? [...massFailureLines(view), ...undeliveredLines(view)] : connectionLines(view)),
  ]
  return lines.map((line) => ({ screen: 'homeserver', realm, count: 1, ...line }))
}

function serverLines(one: WatchedServer, now: number): AttentionLine[] {
  const { server, failure, impairment, certificate } = one
  const name = printable(server)
  const action = { label: 'Check', href: serverPath(server, { check: true }) }
  const problem = failure ?? impairment
  const detail = problem ? `${titleOfCode(problem.cause)}.` : ''
  if (isDown(one)) return [{ state: badgeOf(one).state, title: `${name} is down`, detail, action }]
  if (one.state === 'impaired')
    return [{ state: 'impaired', title: `${name} accepts messages, but is impaired`, detail, action }]
  if (!certificate?.expiresSoon) return []
  const expiry = `${certificate.expiresAt > now ? 'It expires' : 'It expired'} ${formatRelative(certificate.expiresAt, now)}.`
  return [{ state: 'warning', title: `The TLS certificate of ${name} expires soon`, detail: expiry, action }]
}

/** `homeserverItems` covers a homeserver's other findings. */
function cutOffLines(homeserver: WatchStatus['homeservers'][number]): AttentionLine[] {
  return homeserverFindings(homeserver, 0)
    .filter(({ event }) => event === 'cut-off')
    .map((finding) => ({
      state: 'failing',
      title: finding.message,
      detail: '',
      action: actionFor(homeserver, finding),
    }))
}

const ofWatch = (line: AttentionLine): AttentionItem => ({ screen: 'watch', realm: 'own', count: 1, ...line })

export function watchItems(status: WatchStatus, now: number): AttentionItem[] {
  const action = { label: 'Show', href: '/watch' }
  const each = status.servers
    .filter(({ localTrouble }) => !(status.isOffline && localTrouble))
    .flatMap((one) => serverLines(one, now))
  const offline: AttentionLine = {
    state: 'warning',
    title: 'Some watched servers cannot be checked',
    detail: summariseServers(status).headline,
    action,
  }
  const more = (count: number): AttentionLine => ({
    state: 'warning',
    title: `${formatCount(count)} more watched servers need attention`,
    detail: '',
    action,
  })
  return [
    ...status.homeservers.flatMap(cutOffLines),
    ...(status.isOffline ? [offline] : []),
    ...limitLines(each, more),
  ].map(ofWatch)
}

export function channelItems({ channels, desktop }: CommandOutput<'alerts.list'>): AttentionItem[] {
  const targets = [
    { name: 'the desktop', problem: desktop?.problem ?? null },
    ...channels.map(({ kind, problem }) => ({
      name: kind === 'webhook' ? 'the webhook' : CHANNEL_LABELS[kind],
      problem,
    })),
  ]
  const action = { label: 'Settings', href: '/settings' }
  return targets.flatMap(({ name, problem: detail }) =>
    detail === null
      ? []
      : {
          screen: 'settings',
          realm: 'own',
          count: 1,
          state: 'warning',
          title: `Alerts are not reaching ${name}`,
          detail,
          action,
        },
  )
}
