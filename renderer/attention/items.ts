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

/** Something that needs the admin now, and the way to its next step. */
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

const MOST_LINES = 4

/** A line each, unless they are too many: the last line then stands for all the rest. */
function inFewLines(drafts: AttentionLine[], summarise: (count: number) => AttentionLine): AttentionLine[] {
  if (drafts.length <= MOST_LINES) return drafts
  const count = drafts.length - MOST_LINES + 1
  return [...drafts.slice(0, MOST_LINES - 1), { ...summarise(count), count }]
}

function connection({ homeserver: { id, serverName, status } }: HomeserverView): AttentionLine[] {
  const problem = 'problem' in status ? status.problem : null
  if (problem === null) return []
  const title =
    status.kind === 'failing' ? `${printable(serverName)} cannot be read` : `Signed out of ${printable(serverName)}`
  return [
    {
      state: 'error',
      title,
      detail: problem.text,
      action: { label: 'Open', href: homeserverPath(id) },
    },
  ]
}

function ownFault({ homeserver: { serverName, realm, polledAt }, snapshot }: HomeserverView): AttentionLine[] {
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

function failedCheck({ homeserver: { serverName, realm } }: HomeserverView, checks: RecentChecks): AttentionLine[] {
  const check = checks.find((one) => one.realm === realm && one.server === serverName.toLowerCase())
  if (check?.verdict !== 'failing' || !check.conclusive) return []
  const action = { label: 'Check', href: serverPath(check.server, { realm, check: true }) }
  return [{ state: 'failing', title: `${printable(serverName)} failed its last check`, detail: check.summary, action }]
}

/** Rooms that are on their way, or queued, need nobody. */
function owed({ homeserver, snapshot }: HomeserverView): AttentionLine[] {
  const name = printable(homeserver.serverName)
  const now = homeserver.polledAt ?? 0
  const stuck = whoIsBehind(snapshot.destinations, now).recent.filter(
    (row) => isFailing(row) || catchUpStatus(row) === 'stalled',
  )
  const one = (row: Destination): AttentionLine => ({
    state: isFailing(row) ? stateOf(row, now) : 'stalled',
    title: `${printable(row.server)} is owed messages in ${plural(undeliveredRoomsOf(row), 'room')}`,
    detail: isFailing(row)
      ? `${name} first failed to reach it ${formatRelative(row.failingSince ?? now, now)}.`
      : `The catch-up from ${name} has stalled.`,
    action: { label: 'Check', href: destinationPath(homeserver, row.server, { check: true }) },
  })
  return inFewLines(stuck.map(one), (count) => ({
    state: 'backing-off',
    title: `${formatCount(count)} more servers are owed messages`,
    detail: listFirstFew(stuck.slice(-count).map(({ server }) => server)),
    action: { label: 'Show', href: homeserverPath(homeserver.id) },
  }))
}

/** What was read before the connection ended or failed says nothing of now. */
export function homeserverItems(view: HomeserverView, checks: RecentChecks): AttentionItem[] {
  const { status, realm } = view.homeserver
  const isCurrent = status.kind === 'connected' || status.kind === 'paused'
  const drafts = [...failedCheck(view, checks), ...(isCurrent ? [...ownFault(view), ...owed(view)] : connection(view))]
  return drafts.map((draft) => ({ screen: 'homeserver', realm, count: 1, ...draft }))
}

function watched(one: WatchedServer, now: number): AttentionLine[] {
  const { server, failure, impairment, certificate } = one
  const name = printable(server)
  const action = { label: 'Check', href: serverPath(server, { check: true }) }
  const problem = failure ?? impairment
  const detail = problem ? `${titleOfCode(problem.cause)}.` : ''
  if (isDown(one)) return [{ state: badgeOf(one).state, title: `${name} is not answering`, detail, action }]
  if (one.state === 'impaired')
    return [{ state: 'impaired', title: `${name} takes messages, but is impaired`, detail, action }]
  if (!certificate?.expiresSoon) return []
  const expiry = `${certificate.expiresAt > now ? 'It runs out' : 'It ran out'} ${formatRelative(certificate.expiresAt, now)}.`
  return [{ state: 'warning', title: `The certificate of ${name} expires soon`, detail: expiry, action }]
}

/** A homeserver's other troubles are among its own concerns. */
function wayOut(homeserver: WatchStatus['homeservers'][number]): AttentionLine[] {
  return homeserverFindings(homeserver, 0)
    .filter(({ event }) => event === 'cut-off')
    .map((trouble) => ({
      state: 'failing',
      title: trouble.message,
      detail: '',
      action: actionFor(homeserver, trouble),
    }))
}

const ofWatch = (draft: AttentionLine): AttentionItem => ({ screen: 'watch', realm: 'own', count: 1, ...draft })

export function watchItems(status: WatchStatus, now: number): AttentionItem[] {
  const action = { label: 'Show', href: '/watch' }
  const each = status.servers
    .filter(({ localTrouble }) => !(status.isOffline && localTrouble))
    .flatMap((one) => watched(one, now))
  const cutOff: AttentionLine = {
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
  return [...status.homeservers.flatMap(wayOut), ...(status.isOffline ? [cutOff] : []), ...inFewLines(each, more)].map(
    ofWatch,
  )
}

export function channelItems({ channels, desktop }: CommandOutput<'alerts.list'>): AttentionItem[] {
  const places = [
    { name: 'the desktop', problem: desktop?.problem ?? null },
    ...channels.map(({ kind, problem }) => ({
      name: kind === 'webhook' ? 'the webhook' : CHANNEL_LABELS[kind],
      problem,
    })),
  ]
  const action = { label: 'Settings', href: '/settings' }
  return places.flatMap(({ name, problem: detail }) =>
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
