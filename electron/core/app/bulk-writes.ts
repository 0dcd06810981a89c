import { setImmediate, setTimeout as sleep } from 'node:timers/promises'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { Worker } from 'node:worker_threads'
import { messageOf } from '../../../shared/basics/errors.ts'
import type { Database } from '../store/database.ts'
import type { Context } from './context.ts'

/** SQLite's default, in pages of the log, and a limit that is reached only if the other thread fails. */
const CHECKPOINT_PAGES = { usual: 1000, inBulk: 25_000 }
const ROWS_PER_CHECKPOINT = 2500

/** SQLite keeps no queue of writers, so another process gets the lock only if it finds it free. */
export const letOthersWrite = () => sleep(10)

/** To be awaited between transactions, with the number of rows written so far. The event loop gets a turn. */
type Pause = (rows: number) => Promise<void>

/**
 * For work of many transactions. By default, SQLite checkpoints within a commit, and the event loop would wait for the
 * disk each time.
 */
export function bulkWrites(context: Context) {
  const { db } = context
  let users = 0
  let checkpoints = Promise.resolve()
  let isClosing = false
  context.onClose(() => {
    isClosing = true
    return checkpoints
  })

  function checkpoint(): Promise<void> {
    checkpoints = checkpoints
      .then(() => (isClosing || !db.open ? undefined : checkpointInWorker(db)))
      .catch((error: unknown) => context.log(`A checkpoint on another thread failed: ${messageOf(error)}`))
    return checkpoints
  }

  function count(change: 1 | -1): void {
    users += change
    if (db.open) db.pragma(`wal_autocheckpoint = ${CHECKPOINT_PAGES[users > 0 ? 'inBulk' : 'usual']}`)
  }

  return async function inBulk<Value>(work: (pause: Pause) => Promise<Value>): Promise<Value> {
    let checkpointedAt = 0
    count(1)
    try {
      return await work(async (rows) => {
        if (rows - checkpointedAt < ROWS_PER_CHECKPOINT) return setImmediate()
        checkpointedAt = rows
        await checkpoint()
      })
    } finally {
      if (checkpointedAt > 0) await checkpoint()
      count(-1)
    }
  }
}

/** As text, so that it runs alike from the source, the build and a packaged app's archive. */
const CHECKPOINT = `
  const { addon, file } = require('node:worker_threads').workerData
  const db = new (require(addon))(file, { fileMustExist: true })
  try {
    db.pragma('wal_checkpoint(PASSIVE)')
  } finally {
    db.close()
  }`

/** Moves the write-ahead log into the database on another thread, which waits for the disk. It blocks no writer. */
export async function checkpointInWorker(db: Database): Promise<void> {
  const workerData = { addon: createRequire(import.meta.url).resolve('better-sqlite3'), file: db.name }
  await once(new Worker(CHECKPOINT, { eval: true, execArgv: [], workerData }), 'exit')
}
