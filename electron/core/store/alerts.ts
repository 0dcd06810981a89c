import type { ListedChannel } from '../../../shared/watch/channel.ts'
import type { WatchAlert } from '../../../shared/watch/status.ts'
import type { Database } from './database.ts'

export type StoredChannel = Pick<ListedChannel, 'id' | 'kind' | 'place' | 'keeping'>

/** The alert channels, without their secrets. */
export function alertChannelStore({ db }: { db: Database }) {
  return {
    list: (): StoredChannel[] => db.prepare<[], StoredChannel>('SELECT * FROM alert_channels ORDER BY id').all(),

    add: (channel: Omit<StoredChannel, 'id'>): number =>
      Number(
        db.prepare('INSERT INTO alert_channels VALUES (NULL, @kind, @place, @keeping)').run(channel).lastInsertRowid,
      ),

    put(channel: StoredChannel): void {
      db.prepare('INSERT OR REPLACE INTO alert_channels VALUES (@id, @kind, @place, @keeping)').run(channel)
    },

    delete(id: number): void {
      db.prepare('DELETE FROM alert_channels WHERE id = ?').run(id)
    },
  }
}

/** The problems that each recipient was alerted to, and whose end it has not been told. */
export function openAlertStore({ db }: { db: Database }) {
  return {
    /** Each problem, with its variant. */
    of(recipient: string): Map<string, string> {
      const select = db.prepare<[string], [string, string]>(
        'SELECT problem, variant FROM open_alerts WHERE recipient = ?',
      )
      return new Map(select.raw().all(recipient))
    },

    /** A null variant ends the problem. */
    set(recipient: string, problem: string, variant: string | null): void {
      if (variant === null)
        db.prepare('DELETE FROM open_alerts WHERE recipient = ? AND problem = ?').run(recipient, problem)
      else db.prepare('INSERT OR REPLACE INTO open_alerts VALUES (?, ?, ?)').run(recipient, problem, variant)
    },

    /** For every recipient, those of other watches too. */
    removeStartingWith(prefix: string): void {
      db.prepare('DELETE FROM open_alerts WHERE instr(problem, ?) = 1').run(prefix)
    },
  }
}

/** `id` stays the same across retries and restarts. */
export interface QueuedAlert {
  id: string
  alert: Omit<WatchAlert, 'event'> & { event: WatchAlert['event'] | 'test' }
}

/** The alerts that each channel has not accepted yet. */
export function alertQueueStore({ db }: { db: Database }) {
  return {
    /** Oldest first. */
    of(recipient: string): QueuedAlert[] {
      return db
        .prepare<[string], { id: string; json: string }>(
          'SELECT id, alert_json AS json FROM queued_alerts WHERE recipient = ? ORDER BY position',
        )
        .all(recipient)
        .map(({ id, json }) => ({ id, alert: JSON.parse(json) as QueuedAlert['alert'] }))
    },

    has: (id: string): boolean => db.prepare('SELECT 1 FROM queued_alerts WHERE id = ?').get(id) !== undefined,

    add(recipient: string, { id, alert }: QueuedAlert): void {
      db.prepare('INSERT INTO queued_alerts VALUES (NULL, ?, ?, ?, ?)').run(
        recipient,
        id,
        alert.at,
        JSON.stringify(alert),
      )
    },

    remove(id: string): void {
      db.prepare('DELETE FROM queued_alerts WHERE id = ?').run(id)
    },

    removeAllOf(recipient: string): void {
      db.prepare('DELETE FROM queued_alerts WHERE recipient = ?').run(recipient)
    },

    prune(before: number): void {
      db.prepare('DELETE FROM queued_alerts WHERE at < ?').run(before)
    },
  }
}
