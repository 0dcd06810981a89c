import type { Realm } from '../../../shared/app/realm.ts'
import type { StoredCode } from '../../../shared/findings/codes.ts'
import type { Assessment } from '../../../shared/history/assessment.ts'
import type { AttemptOutcome } from '../../../shared/history/attempt.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import {
  assessedFields,
  emptySweepNetwork,
  type Sweep,
  type SweepDestination,
  type SweepNetwork,
  type SweepTarget,
} from '../../../shared/sweep/sweep.ts'
import { retryOf } from '../backoff/schedule.ts'
import { fromJson, toJson, type Database } from './database.ts'

/** A server's place in a sweep's queue, as it stood when the sweep began. */
export interface QueueEntry extends SweepTarget {
  order: number
  listed: number
  deferred: boolean
  schedule: Schedule | null
  /** Only for a deferred server: the cause that its latest attempt found. */
  lastCause?: StoredCode | null
}

/** The process that runs a sweep. */
export interface SweepOwner {
  pid: number
  heartbeatAt: number
}

export interface StoredSweep {
  sweep: Sweep
  owner: SweepOwner | null
}

/** The statuses of a sweep that is being stored or removed over many transactions. No reader sees it meanwhile. */
const HIDDEN = "('importing', 'discarded')"

/** Sweeps and their queues. The results are rows of `attempts`. */
export function sweepStore({ db }: { db: Database }) {
  const insertSweep = db.prepare(`
    INSERT INTO sweeps (name, realm, imported, status, queue_order, deep, origin, rerun_of, started_at, finished_at, total,
      stops_json, counts_json, notices_json, owner_pid, heartbeat_at)
    VALUES (@name, @realm, @imported, @status, @order, @deep, @origin, @rerunOf, @startedAt, @finishedAt, @total,
      @stops, @counts, @notices, @pid, @heartbeatAt)`)
  const updateSweep = db.prepare(`
    UPDATE sweeps SET status = @status, finished_at = @finishedAt, counts_json = @counts, notices_json = @notices,
      stops_json = @stops, owner_pid = @pid, heartbeat_at = @heartbeatAt
    WHERE id = @id`)
  const updateNetwork = db.prepare('UPDATE sweeps SET network_json = ? WHERE id = ?')
  const insertEntry = db.prepare('INSERT INTO sweep_destinations VALUES (?, ?, ?, ?, ?, ?, ?, ?)')
  const selectSweep = db.prepare<[number], SweepRow>(`SELECT * FROM sweeps WHERE id = ? AND status NOT IN ${HIDDEN}`)

  const parameters = (sweep: Omit<Sweep, 'id'>, notices: readonly string[], owner: SweepOwner | null) => ({
    ...sweep,
    imported: Number(sweep.imported),
    deep: Number(sweep.deep),
    stops: toJson(sweep.stops),
    counts: toJson(sweep.counts),
    notices: toJson(notices),
    pid: owner?.pid ?? null,
    heartbeatAt: owner?.heartbeatAt ?? null,
  })

  function enqueue(id: number, entries: readonly QueueEntry[]): void {
    for (const { order, listed, server, hintMs, deferred, schedule, lastCause = null } of entries) {
      insertEntry.run(id, order, listed, server, hintMs, Number(deferred), toJson(schedule), lastCause)
    }
  }

  return {
    enqueue,

    create(
      sweep: Omit<Sweep, 'id'>,
      notices: readonly string[],
      queue: readonly QueueEntry[],
      owner: SweepOwner | null,
    ): Sweep {
      const write = db.transaction(() => {
        const id = Number(insertSweep.run(parameters(sweep, notices, owner)).lastInsertRowid)
        enqueue(id, queue)
        return id
      })
      return { id: write.immediate(), ...sweep }
    },

    /** Stores what changes while a sweep runs. */
    update(sweep: Sweep, notices: readonly string[], owner: SweepOwner | null): void {
      updateSweep.run(parameters(sweep, notices, owner))
    },

    /** Puts entries back in the queue, without the attempts that this computer's own network problem ended. */
    requeue(id: number, entries: readonly QueueEntry[]): void {
      const update = db.prepare(
        'UPDATE sweep_destinations SET deferred = ?, schedule_json = ?, last_cause = ? WHERE sweep_id = ? AND position = ?',
      )
      for (const { deferred, schedule, lastCause = null, order } of entries)
        update.run(Number(deferred), toJson(schedule), lastCause, id, order)
      db.prepare("DELETE FROM attempts WHERE sweep_id = ? AND outcome = 'not-tried'").run(id)
    },

    /** Newest first. */
    list(): StoredSweep[] {
      return db
        .prepare<[], SweepRow>(`SELECT * FROM sweeps WHERE status NOT IN ${HIDDEN} ORDER BY id DESC`)
        .all()
        .map(toStoredSweep)
    },

    get(id: number): StoredSweep | null {
      const row = selectSweep.get(id)
      return row ? toStoredSweep(row) : null
    },

    notices(id: number): string[] {
      const json = db.prepare<[number], string>('SELECT notices_json FROM sweeps WHERE id = ?').pluck().get(id)
      return fromJson(json ?? '[]') as string[]
    },

    network(id: number): SweepNetwork {
      const json = db.prepare<[number], string | null>('SELECT network_json FROM sweeps WHERE id = ?').pluck().get(id)
      return (fromJson(json ?? null) as SweepNetwork | null) ?? emptySweepNetwork()
    },

    setNetwork(id: number, network: SweepNetwork): void {
      updateNetwork.run(toJson(network), id)
    },

    queue(id: number): QueueEntry[] {
      const select = db.prepare<[number], QueueEntryRow>(
        'SELECT * FROM sweep_destinations WHERE sweep_id = ? ORDER BY position',
      )
      return Array.from(select.iterate(id), toEntry)
    },

    /** Those whose place in the queue is at least `from`, and less than `to`. */
    destinations(id: number, from = 0, to = Infinity): SweepDestination[] {
      const select = db.prepare<[number, number, number], SweepResultRow>(`
        SELECT d.*, outcome, cause, detail, started_at, connecting_at, sending_at, finished_at, software_json, retry_json,
          assessment_json
        FROM sweep_destinations d LEFT JOIN attempts USING (sweep_id, position)
        WHERE d.sweep_id = ? AND d.position >= ? AND d.position < ? ORDER BY d.position`)
      return Array.from(select.iterate(id, from, to), toDestination)
    },

    rename(id: number, name: string): void {
      db.prepare('UPDATE sweeps SET name = ? WHERE id = ?').run(name, id)
    },
  }
}

/** Sweeps that are too large to store or remove in one transaction, which would block every other writer. */
export function hiddenSweepStore({ db }: { db: Database }) {
  const touch = db.prepare("UPDATE sweeps SET heartbeat_at = ? WHERE id = ? AND status = 'importing'")
  const removeAttempts = db.prepare<{ id: number; limit: number }>(
    'DELETE FROM attempts WHERE id IN (SELECT id FROM attempts WHERE sweep_id = @id LIMIT @limit)',
  )
  const removeEntries = db.prepare<{ id: number; limit: number }>(`
    DELETE FROM sweep_destinations WHERE sweep_id = @id
      AND position IN (SELECT position FROM sweep_destinations WHERE sweep_id = @id LIMIT @limit)`)

  return {
    /** A blank sweep for an import's rows to belong to. Returns its ID. */
    begin({ pid, heartbeatAt }: SweepOwner): number {
      const insert = db.prepare(`
        INSERT INTO sweeps (name, realm, imported, status, queue_order, started_at, total, counts_json, notices_json,
          owner_pid, heartbeat_at)
        VALUES ('', 'own', 1, 'importing', 'listed', 0, 0, '{}', '[]', ?, ?)`)
      return Number(insert.run(pid, heartbeatAt).lastInsertRowid)
    },

    /** Says that an import goes on. False if it has been discarded. */
    keepAlive: (id: number, now: number): boolean => touch.run(now, id).changes > 0,

    /** Fills the blank sweep in, which makes it visible. */
    reveal(sweep: Sweep, notices: readonly string[]): void {
      db.prepare(
        `UPDATE sweeps SET name = @name, realm = @realm, status = @status, queue_order = @order, deep = @deep,
          origin = @origin, started_at = @startedAt, finished_at = @finishedAt, total = @total, counts_json = @counts,
          notices_json = @notices, stops_json = @stops, owner_pid = NULL, heartbeat_at = NULL
        WHERE id = @id`,
      ).run({
        ...sweep,
        deep: Number(sweep.deep),
        stops: toJson(sweep.stops),
        counts: toJson(sweep.counts),
        notices: toJson(notices),
      })
    },

    discard(id: number): void {
      db.prepare("UPDATE sweeps SET status = 'discarded', owner_pid = NULL WHERE id = ?").run(id)
      db.prepare('UPDATE sweeps SET rerun_of = NULL WHERE rerun_of = ?').run(id)
    },

    /** A discarded one has no `pid`. */
    list(): { id: number; pid: number | null; heartbeatAt: number | null }[] {
      return db
        .prepare<[], { id: number; pid: number | null; heartbeatAt: number | null }>(
          `SELECT id, owner_pid AS pid, heartbeat_at AS heartbeatAt FROM sweeps WHERE status IN ${HIDDEN}`,
        )
        .all()
    },

    /** Removes up to `limit` of a discarded sweep's servers. Returns whether more may be left. */
    removeSome(id: number, limit: number): boolean {
      const removed = Math.max(removeAttempts.run({ id, limit }).changes, removeEntries.run({ id, limit }).changes)
      if (removed < limit) db.prepare('DELETE FROM sweeps WHERE id = ?').run(id)
      return removed === limit
    },
  }
}

interface SweepRow {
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

interface QueueEntryRow {
  position: number
  listed: number
  server: string
  hint_ms: number
  deferred: number
  schedule_json: string | null
  last_cause: StoredCode | null
}

interface SweepResultRow extends QueueEntryRow {
  outcome: AttemptOutcome | null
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

function toStoredSweep(row: SweepRow): StoredSweep {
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

function toEntry(row: QueueEntryRow): QueueEntry {
  return {
    server: row.server,
    hintMs: row.hint_ms,
    order: row.position,
    listed: row.listed,
    deferred: row.deferred === 1,
    schedule: fromJson(row.schedule_json) as Schedule | null,
    lastCause: row.last_cause,
  }
}

function toDestination(row: SweepResultRow): SweepDestination {
  const waiting = untriedDestination(toEntry(row))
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
export function untriedDestination({
  server,
  order,
  listed,
  hintMs,
  deferred,
  schedule,
  lastCause = null,
}: QueueEntry): SweepDestination {
  return {
    server,
    order,
    listed,
    hintMs,
    outcome: deferred ? 'deferred' : 'not-tried',
    cause: null,
    lastCause,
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
