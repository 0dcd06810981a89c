import type { Settings } from '../../../shared/app/settings.ts'
import { fromJson, type Database } from './database.ts'
import { eraseOldPages } from './erase.ts'

/** Only what the user changed is stored, so that a later release's defaults apply to the rest. */
export function settingsStore({ db }: { db: Database }) {
  return {
    read(): Partial<Settings> {
      const rows = db.prepare<[], { name: string; value_json: string }>('SELECT * FROM settings').all()
      return Object.fromEntries(rows.map((row) => [row.name, fromJson(row.value_json)]))
    },

    write(changes: Partial<Settings>): void {
      const replace = db.prepare('INSERT OR REPLACE INTO settings VALUES (?, ?)')
      db.transaction(() => {
        for (const [name, value] of Object.entries(changes)) replace.run(name, JSON.stringify(value))
      }).immediate()
      eraseOldPages(db)
    },
  }
}
