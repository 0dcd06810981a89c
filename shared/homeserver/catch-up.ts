import { DAY_MS, formatDuration, HOUR_MS, MINUTE_MS, SECOND_MS } from '../basics/time.ts'
import { isFailing, type BacklogSample, type Destination, type RoomCount } from './destination.ts'

/** Synapse wakes every destination with undelivered events once a minute. */
export const STALL_MS = MINUTE_MS
const RATE_WINDOW_MS = 5 * MINUTE_MS
/** Between two counts that are further apart, anything may have happened. */
const COMPARABLE_MS = HOUR_MS

export type CatchUpStatus = 'untracked' | 'uncounted' | 'caught-up' | 'waiting' | 'queued' | 'catching-up' | 'stalled'

export const CATCH_UP_LABELS: Record<CatchUpStatus, string> = {
  untracked: 'Not tracked',
  uncounted: 'Not counted yet',
  'caught-up': 'Caught up',
  waiting: 'Waiting for a retry',
  queued: 'Waiting for its turn',
  'catching-up': 'Catching up',
  stalled: 'Stalled',
}

export const STALL_REMEDY =
  'the federation sender is not running, or has skipped the undelivered rooms. Restart that worker, or Synapse if you have no sender worker.'

/** The admin API shows the same for a sender that has given up on some rooms and for one that is still retrying a request. */
export const STALL_ADVICE =
  'There is no backoff, but nothing has been delivered for over a minute. Check the destination first: Synapse retries ' +
  'a server that is down for up to 20 minutes before it shows a failure. If the destination answers and stays stalled, ' +
  STALL_REMEDY

export const QUEUE_ADVICE =
  'After a reset, a federation sender worker starts sending within a minute. It takes one destination every 5 seconds, ' +
  'in order of name. A restart is not faster. A destination that is down also shows as queued until it fails again.'

export const UNTRACKED_ADVICE =
  'Your homeserver reports no stream position for such a destination, so Fedlens cannot tell what is undelivered. Synapse reports one only ' +
  'after a first delivery. Tuwunel never reports one.'

/** A room's stream ordering is that of the newest event for the destination there. Without a position Synapse skips catch-up. */
export function isAfterPosition(streamOrdering: number | null, position: number | null): boolean {
  return streamOrdering !== null && position !== null && streamOrdering > position
}

/** Synapse tracks nothing as undelivered before a first delivery, yet a failing destination then lacks every shared room. */
export function undeliveredRoomsOf(destination: Destination): number {
  const { count, position } = destination
  if (!count) return 0
  return position === null && isFailing(destination) ? count.rooms : count.roomsOwed
}

export const hasUndeliveredRooms = (destination: Destination): boolean => undeliveredRoomsOf(destination) > 0

function wokenOf(destination: Destination, now: number): RoomCount['woken'] {
  const { position, count: last } = destination
  if (!last || last.roomsOwed === 0 || now - last.countedAt > COMPARABLE_MS) return last?.woken
  const hasEnded = last.position !== position || (isFailing(destination) && !last.wasFailing)
  return hasEnded ? { at: now, since: last.clearedAt ?? last.unmovedSince ?? now } : last.woken
}

export function nextCount(destination: Destination, orderings: readonly (number | null)[], now: number): RoomCount {
  const { position, count: last } = destination
  const roomsOwed = orderings.filter((ordering) => isAfterPosition(ordering, position)).length
  const wasFailing = isFailing(destination)
  const woken = wokenOf(destination, now)
  const count = { rooms: orderings.length, roomsOwed, countedAt: now, position, wasFailing, ...(woken && { woken }) }
  if (roomsOwed === 0 || wasFailing) return { ...count, unmovedSince: null }
  if (last?.position !== position) return { ...count, unmovedSince: now }
  const { turnAt, turnBy } = last
  const clearedAt = last.clearedAt ?? (last.wasFailing ? now : null)
  return { ...count, unmovedSince: last.unmovedSince ?? now, clearedAt, turnAt, turnBy }
}

/**
 * "Caught up" needs both a count with no undelivered room, and no backoff. A backoff also delays to-device messages,
 * such as room keys, which the admin API does not show.
 */
export function catchUpStatus(destination: Destination): CatchUpStatus {
  const { count, position } = destination
  if (position === null) return 'untracked'
  if (!count) return 'uncounted'
  if (count.roomsOwed === 0 && count.wasFailing !== isFailing(destination)) return 'uncounted'
  if (isFailing(destination)) return 'waiting'
  if (count.roomsOwed === 0) return 'caught-up'
  if (count.position !== position) return 'catching-up'
  const turnBy = count.turnBy ?? count.turnAt ?? -Infinity
  if (count.countedAt < turnBy) return typeof count.turnAt === 'number' ? 'queued' : 'catching-up'
  const unmovedMs = count.countedAt - (count.unmovedSince ?? count.countedAt)
  return unmovedMs >= STALL_MS ? 'stalled' : 'catching-up'
}

/** The estimated wait of a queued destination, and null for any other. It is 0 once its turn is due. */
export function queueWaitMs(destination: Destination, now: number): number | null {
  if (catchUpStatus(destination) !== 'queued') return null
  return Math.max(0, (destination.count?.turnAt ?? now) - now)
}

/** "about 2 min 30 s": an estimate, rounded so that it does not look exact. */
export function formatWait(waitMs: number): string {
  const stepMs = waitMs < 5 * MINUTE_MS ? 10 * SECOND_MS : MINUTE_MS
  return `about ${formatDuration(Math.max(1, Math.round(waitMs / stepMs)) * stepMs)}`
}

/** The status in words, with the estimated wait of a queued destination. */
export function describeCatchUp(destination: Destination, now: number): string {
  const label = CATCH_UP_LABELS[catchUpStatus(destination)]
  const waitMs = queueWaitMs(destination, now)
  return waitMs === null ? label : `${label}, ${formatWait(waitMs)}`
}

export type CatchUpTotals = Record<CatchUpStatus, { destinations: number; roomsOwed: number }>

export function catchUpTotals(destinations: readonly Destination[]): CatchUpTotals {
  const statuses = Object.keys(CATCH_UP_LABELS).map((status) => [status, { destinations: 0, roomsOwed: 0 }])
  const totals = Object.fromEntries(statuses) as CatchUpTotals
  for (const destination of destinations) {
    const total = totals[catchUpStatus(destination)]
    total.destinations++
    total.roomsOwed += destination.count?.roomsOwed ?? 0
  }
  return totals
}

export interface CatchUpProgress {
  /** Rooms delivered since the backlog was at its largest, within the last day. */
  delivered: number
  roomsPerMinute: number | null
  /** Until the rooms that are moving are delivered, at that rate. */
  remainingMs: number | null
}

/** `samples` are changes only, oldest first. `moving` is the part of the backlog that no backoff delays. */
export function progressOf(samples: readonly BacklogSample[], moving: number, now: number): CatchUpProgress {
  const lastEmpty = samples.slice(0, -1).findLastIndex((sample) => sample.roomsOwed === 0)
  const dayAgo = samples.findLastIndex((sample) => sample.at <= now - DAY_MS)
  const backlog = samples.slice(Math.max(0, lastEmpty, dayAgo))
  const peak = backlog.reduce((most, sample) => Math.max(most, sample.roomsOwed), 0)
  const delivered = peak - (backlog.at(-1)?.roomsOwed ?? 0)

  // The first drop only starts the clock: nothing says how long it took.
  const [first, ...later] = backlog
    .map(({ at, roomsOwed }, index) => ({ at, rooms: (backlog[index - 1]?.roomsOwed ?? 0) - roomsOwed }))
    .filter(({ at, rooms }) => rooms > 0 && at >= now - RATE_WINDOW_MS)
  if (!first || later.length === 0 || moving === 0 || now <= first.at) {
    return { delivered, roomsPerMinute: null, remainingMs: null }
  }
  const roomsPerMs = later.reduce((sum, drop) => sum + drop.rooms, 0) / (now - first.at)
  return { delivered, roomsPerMinute: roomsPerMs * MINUTE_MS, remainingMs: moving / roomsPerMs }
}
