import type { ListedChannel } from '../../../shared/watch/channel.ts'
import type { Database } from './database.ts'

export type StoredChannel = Pick<ListedChannel, 'id' | 'kind' | 'place' | 'keeping'>

/** What may be shown of each place that alerts go to. */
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
