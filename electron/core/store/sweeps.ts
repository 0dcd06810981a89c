import { untroubled, type SweepNetwork } from '../../../shared/sweep/network.ts'
import type { Sweep, SweepDestination } from '../../../shared/sweep/sweep.ts'
import type { Database } from './database.ts'
import { HIDDEN } from './hidden-sweeps.ts'
import { fromJson, toJson } from './json.ts'
import {
  toDestination,
  toEntry,
  toStoredSweep,
  type EntryRow,
  type Owner,
  type QueueEntry,
  type ResultRow,
  type StoredSweep,
  type SweepRow,
} from './sweep-rows.ts'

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
  const insertEntry = db.prepare('INSERT INTO sweep_destinations VALUES (?, ?, ?, ?, ?, ?, ?)')
  const selectSweep = db.prepare<[number], SweepRow>(`SELECT * FROM sweeps WHERE id = ? AND status NOT IN ${HIDDEN}`)

  const parameters = (sweep: Omit<Sweep, 'id'>, notices: readonly string[], owner: Owner | null) => ({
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
    for (const { order, listed, server, hintMs, deferred, schedule } of entries) {
      insertEntry.run(id, order, listed, server, hintMs, Number(deferred), toJson(schedule))
    }
  }

  return {
    enqueue,

    create(
      sweep: Omit<Sweep, 'id'>,
      notices: readonly string[],
      queue: readonly QueueEntry[],
      owner: Owner | null,
    ): Sweep {
      const write = db.transaction(() => {
        const id = Number(insertSweep.run(parameters(sweep, notices, owner)).lastInsertRowid)
        enqueue(id, queue)
        return id
      })
      return { id: write.immediate(), ...sweep }
    },

    /** Stores what changes while a sweep runs. */
    update(sweep: Sweep, notices: readonly string[], owner: Owner | null): void {
      updateSweep.run(parameters(sweep, notices, owner))
    },

    /** Puts entries back in the queue, without the attempts that this computer's own trouble ended. */
    requeue(id: number, entries: readonly QueueEntry[]): void {
      const update = db.prepare(
        'UPDATE sweep_destinations SET deferred = ?, schedule_json = ? WHERE sweep_id = ? AND position = ?',
      )
      for (const { deferred, schedule, order } of entries) update.run(Number(deferred), toJson(schedule), id, order)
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
      return (fromJson(json ?? null) as SweepNetwork | null) ?? untroubled()
    },

    setNetwork(id: number, network: SweepNetwork): void {
      updateNetwork.run(toJson(network), id)
    },

    queue(id: number): QueueEntry[] {
      const select = db.prepare<[number], EntryRow>(
        'SELECT * FROM sweep_destinations WHERE sweep_id = ? ORDER BY position',
      )
      return Array.from(select.iterate(id), toEntry)
    },

    /** Those whose place in the queue is at least `from`, and less than `to`. */
    destinations(id: number, from = 0, to = Infinity): SweepDestination[] {
      const select = db.prepare<[number, number, number], ResultRow>(`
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
