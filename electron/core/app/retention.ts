import { statSync, utimesSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import type { Context } from './context.ts'

/**
 * Prunes once a day for a data folder, in whichever process gets there first. A file's date records the last time, so
 * the test costs a command almost nothing.
 */
async function pruneIfDue(context: Context): Promise<void> {
  const mark = path.join(context.dataDir, 'last-pruned')
  const now = context.clock.now()
  const prunedAt = statSync(mark, { throwIfNoEntry: false })?.mtimeMs
  if (prunedAt !== undefined && Math.abs(now - prunedAt) < DAY_MS) return
  writeFileSync(mark, '', { mode: 0o600 })
  utimesSync(mark, new Date(now), new Date(now))
  if (prunedAt !== undefined) (await import('./prune-history.ts')).pruneHistory(context)
}

/** Applies the retention while a context lives and as it closes, never while it starts. */
export function keepRetention(context: Context): void {
  const later = (): (() => void) =>
    context.clock.after(HOUR_MS, () => {
      cancel = later()
      pruneIfDue(context).catch(context.report)
    })
  let cancel = later()
  context.onClose(() => {
    cancel()
    return pruneIfDue(context)
  })
}
