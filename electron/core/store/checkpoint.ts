import { once } from 'node:events'
import { createRequire } from 'node:module'
import { Worker } from 'node:worker_threads'
import type { Database } from './database.ts'

/** As text, so that it runs alike from the source, the build and a packaged app's archive. */
const CHECKPOINT = `
  const { addon, file } = require('node:worker_threads').workerData
  const db = new (require(addon))(file, { fileMustExist: true })
  try {
    db.pragma('wal_checkpoint(PASSIVE)')
  } finally {
    db.close()
  }`

/** Moves the write-ahead log into the database on another thread, which waits for the disk. It holds up no writer. */
export async function checkpointAside(db: Database): Promise<void> {
  const workerData = { addon: createRequire(import.meta.url).resolve('better-sqlite3'), file: db.name }
  await once(new Worker(CHECKPOINT, { eval: true, execArgv: [], workerData }), 'exit')
}
