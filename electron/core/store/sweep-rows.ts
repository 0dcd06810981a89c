import type { Realm } from '../../../shared/app/realm.ts'
import type { StoredCode } from '../../../shared/findings/codes.ts'
import type { Assessment } from '../../../shared/history/assessment.ts'
import type { Outcome } from '../../../shared/history/attempt.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { assessedFields } from '../../../shared/sweep/assessed-fields.ts'
import type { Sweep, SweepDestination, SweepTarget } from '../../../shared/sweep/sweep.ts'
import { retryOf } from '../backoff/engine.ts'
import { fromJson } from './json.ts'

/** A server's place in a sweep's queue, as it stood when the sweep began. */
export interface QueueEntry extends SweepTarget {
  order: number
  listed: number
  deferred: boolean
  schedule: Schedule | null
}

/** The process that runs a sweep. */
export interface Owner {
  pid: number
  heartbeatAt: number
}

export interface StoredSweep {
  sweep: Sweep
  owner: Owner | null
}

export interface SweepRow {
  id: number
  name: string
  realm: Realm
  imported: number
  status: Sweep['status']
  queue_order: Sweep['order']
  deep: number
  origin: string | null
  rerun_of: number | null
  started_at: number
  finished_at: number | null
  stops_json: string | null
  total: number
  counts_json: string
  owner_pid: number | null
  heartbeat_at: number | null
}

export interface EntryRow {
  position: number
  listed: number
  server: string
  hint_ms: number
  deferred: number
  schedule_json: string | null
}

export interface ResultRow extends EntryRow {
  outcome: Outcome | null
  cause: StoredCode | null
  detail: string | null
  started_at: number | null
  connecting_at: number | null
  sending_at: number | null
  finished_at: number | null
  software_json: string | null
  retry_json: string | null
  assessment_json: string | null
}

export function toStoredSweep(row: SweepRow): StoredSweep {
  return {
    sweep: {
      id: row.id,
      name: row.name,
      realm: row.realm,
      imported: row.imported === 1,
      status: row.status,
      order: row.queue_order,
      deep: row.deep === 1,
      origin: row.origin,
      rerunOf: row.rerun_of,
      startedAt: row.started_at,
      finishedAt: row.finished_at,
      stops: fromJson(row.stops_json) as Sweep['stops'],
      total: row.total,
      counts: fromJson(row.counts_json) as Sweep['counts'],
    },
    owner: row.owner_pid === null ? null : { pid: row.owner_pid, heartbeatAt: row.heartbeat_at ?? 0 },
  }
}

export function toEntry(row: EntryRow): QueueEntry {
  return {
    server: row.server,
    hintMs: row.hint_ms,
    order: row.position,
    listed: row.listed,
    deferred: row.deferred === 1,
    schedule: fromJson(row.schedule_json) as Schedule | null,
  }
}

export function toDestination(row: ResultRow): SweepDestination {
  const waiting = untried(toEntry(row))
  if (row.outcome === null) return waiting
  return {
    ...waiting,
    outcome: row.outcome,
    cause: row.cause,
    detail: row.detail ?? '',
    attemptedAt: row.started_at,
    connectingAt: row.connecting_at,
    sendingAt: row.sending_at,
    finishedAt: row.finished_at,
    software: fromJson(row.software_json) as SweepDestination['software'],
    retry: fromJson(row.retry_json) as SweepDestination['retry'],
    ...assessedFields(fromJson(row.assessment_json) as Assessment | null),
  }
}

/** A queue entry as a destination that has no attempt yet. */
export function untried({ server, order, listed, hintMs, deferred, schedule }: QueueEntry): SweepDestination {
  return {
    server,
    order,
    listed,
    hintMs,
    outcome: deferred ? 'deferred' : 'not-tried',
    cause: null,
    detail: '',
    attemptedAt: null,
    connectingAt: null,
    sendingAt: null,
    finishedAt: null,
    software: null,
    retry: retryOf(schedule),
    ...assessedFields(null),
  }
}
