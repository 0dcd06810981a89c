import type { CommandOutput } from '../../shared/api/index.ts'
import type { Realm } from '../../shared/app/realm.ts'
import { formatCount, plural, printable } from '../../shared/basics/text.ts'
import { undeliveredRoomsOf } from '../../shared/homeserver/catch-up.ts'
import { isFailing, type Destination } from '../../shared/homeserver/destination.ts'
import {
  CONDITIONS,
  faultsForAdmin,
  isOfProcessing,
  type BriefStatus,
  type KnownFault,
} from '../../shared/status/result.ts'
import { CHANNEL_LABELS } from '../../shared/watch/channel.ts'
import type { WatchStatus } from '../../shared/watch/status.ts'
import { summariseServers, watchNotices } from '../../shared/watch/summary.ts'
import { destinationPath, serverPath } from '../components/server-link.tsx'
import type { DisplayState } from '../components/states.ts'
import { homeserverPath } from '../screens/homeserver/paths.ts'

/** Something that needs the admin now, and a link to its next step. */
export interface AttentionItem {
  /** The screen whose item in the sidebar counts it. */
  screen: 'homeserver' | 'watch' | 'settings'
  realm: Realm
  state: DisplayState
  title: string
  detail: string
  /** The same for a fault that two servers share. By default, the title. */
  key?: string
  /** When it was seen, or began. */
  at?: number | null
  /** How many servers it stands for. */
  count: number
  action: { label: string; href: string }
}

type AttentionLine = Omit<AttentionItem, 'screen' | 'realm' | 'count'> & { count?: number }

const MAX_LINES = 4

/** A line each, unless they are too many: the last line then stands for all the rest. */
function limitLines(
  lines: AttentionLine[],
  total: number,
  summarise: (count: number) => AttentionLine,
): AttentionLine[] {
  if (total <= MAX_LINES) return lines
  const count = total - MAX_LINES + 1
  return [...lines.slice(0, MAX_LINES - 1), { ...summarise(count), count }]
}

/** Where a fault is explained. One that has no report yet is checked at once, unless the server has asked for a pause. */
export function linkToFault({ server, realm, condition, homeserver }: BriefStatus, fault: KnownFault) {
  const { code, source } = fault
  if (homeserver && isOfProcessing(fault))
    return { label: 'Open', href: homeserverPath(homeserver.id, code === 'watch.inbound-lag' ? 'lag' : undefined) }
  if (homeserver && code === 'watch.unreadable') return { label: 'Open', href: homeserverPath(homeserver.id) }
  const hasReport = source === 'check' || source === 'between'
  return { label: 'Diagnose', href: serverPath(server, { realm, check: !hasReport && condition !== 'paused' }) }
}

/** One line for a server, which leads with its worst fault. Inbound lag has other causes, and a line of its own. */
function statusLines(status: BriefStatus): AttentionLine[] {
  const faults = faultsForAdmin(status).filter(({ code }, index) => index === 0 || code === 'watch.inbound-lag')
  return faults.map((fault) => {
    const isError = fault.severity === 'error'
    return {
      key: isError && fault.peers.length > 0 ? `${fault.code} ${fault.at}` : undefined,
      state: isError ? CONDITIONS[status.condition].state : 'warning',
      title: printable(isError ? status.headline : fault.summary),
      detail: isError && fault.code !== 'watch.unreadable' ? '' : printable(fault.message),
      at: fault.source === 'homeserver' ? null : fault.at,
      action: linkToFault(status, fault),
    }
  })
}

/** Rooms that are being delivered, or are queued, need no attention. */
function undeliveredLines({ server, realm, homeserver }: BriefStatus): AttentionLine[] {
  if (!homeserver) return []
  const { id, undelivered, undeliveredCount } = homeserver
  const one = (row: Destination): AttentionLine => ({
    state: isFailing(row) ? 'backing-off' : 'stalled',
    title: `Messages for ${printable(row.server)} are undelivered in ${plural(undeliveredRoomsOf(row), 'room')}.`,
    detail: isFailing(row)
      ? `${printable(server)} has a backoff for this server.`
      : `The catch-up from ${printable(server)} has stalled.`,
    at: isFailing(row) ? row.failingSince : null,
    action: { label: 'Check', href: destinationPath({ id, realm }, row.server, { check: true }) },
  })
  return limitLines(undelivered.map(one), undeliveredCount, (count) => ({
    state: 'backing-off',
    title: `Messages for ${formatCount(count)} more servers are undelivered.`,
    detail: '',
    action: { label: 'Show', href: homeserverPath(id) },
  }))
}

export function homeserverItems(status: BriefStatus): AttentionItem[] {
  if (!status.homeserver) return []
  const lines = [...statusLines(status), ...undeliveredLines(status)]
  return lines.map((line) => ({ screen: 'homeserver', realm: status.realm, count: 1, ...line }))
}

export function watchItems(watch: WatchStatus, statuses: readonly BriefStatus[]): AttentionItem[] {
  const action = { label: 'Show', href: '/watch' }
  const names = new Set([
    ...watch.servers.filter(({ localTrouble }) => !(watch.isOffline && localTrouble)).map(({ server }) => server),
    ...watch.homeservers.filter(({ isOn }) => isOn).map(({ server }) => server.toLowerCase()),
  ])
  const each = statuses.filter(({ realm, server }) => realm === 'own' && names.has(server)).flatMap(statusLines)
  const offline: AttentionLine = {
    state: 'warning',
    title: 'Some watched servers cannot be checked.',
    detail: summariseServers(watch, statuses).headline,
    action,
  }
  const more = (count: number): AttentionLine => ({
    state: 'warning',
    title: `${formatCount(count)} more watched servers need attention.`,
    detail: '',
    action,
  })
  const own = watchNotices(watch).map(({ message: title, detail }): AttentionLine => ({
    state: 'warning',
    title,
    detail: printable(detail),
    action,
  }))
  const lines = [...own, ...(watch.isOffline ? [offline] : []), ...limitLines(each, each.length, more)]
  return lines.map((line) => ({ screen: 'watch', realm: 'own', count: 1, ...line }))
}

const keyOf = ({ realm, key, title }: AttentionItem) => `${realm} ${key ?? title}`

/** A homeserver that is watched too, or a link between two monitored servers, is counted twice and listed once. */
export const withoutRepeats = (items: readonly AttentionItem[]) =>
  items.filter((item, index) => items.findIndex((one) => keyOf(one) === keyOf(item)) === index)

export function channelItems({ channels, desktop }: CommandOutput<'alerts.list'>): AttentionItem[] {
  const targets = [
    { title: 'Alerts are not reaching the desktop', problem: desktop?.problem ?? null },
    ...channels.map(({ kind, problem }) => ({
      title:
        kind === 'heartbeat'
          ? 'The heartbeat is failing'
          : `Alerts are not reaching ${kind === 'webhook' ? 'the webhook' : CHANNEL_LABELS[kind]}`,
      problem,
    })),
  ]
  const action = { label: 'Settings', href: '/settings' }
  return targets.flatMap(({ title, problem: detail }) =>
    detail === null
      ? []
      : {
          screen: 'settings',
          realm: 'own',
          count: 1,
          state: 'warning',
          title,
          detail,
          action,
        },
  )
}
