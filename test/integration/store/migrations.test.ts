import { copyFileSync } from 'node:fs'
import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { expect, it, onTestFinished } from 'vitest'
import { openDatabase } from '../../../electron/core/store/database.ts'
import { MIGRATIONS } from '../../../electron/core/store/migrations/index.ts'
import { checkJson, pairJson } from '../../../shared/findings/json.ts'
import { FIXTURES } from '../../support/fixture.ts'
import { scratchDir } from '../../support/scratch.ts'

const FORMATS = MIGRATIONS.map((_, index) => index + 1)

function rowsByTable(db) {
  const tables = db.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all()
  return Object.fromEntries(tables.map((table) => [table, db.prepare(`SELECT * FROM ${table}`).all()]))
}

function open(dataDir) {
  const { db, notices } = openDatabase(dataDir)
  onTestFinished(() => db.close())
  expect(notices).toEqual([])
  return db
}

const schemaOf = (db) => db.prepare('SELECT sql FROM sqlite_schema ORDER BY name').pluck().all()

/** A copy of a fixture, and its rows before anything has migrated it. */
function copyOf(format) {
  const dataDir = scratchDir()
  const file = path.join(dataDir, 'fedlens.db')
  copyFileSync(path.join(FIXTURES, `format-${format}/fedlens.db`), file)
  const released = new Sqlite(file)
  expect(released.pragma('user_version', { simple: true })).toBe(format)
  const before = rowsByTable(released)
  released.close()
  return { dataDir, before }
}

/** What version 0.1.0 claimed of the fixtures' one passing server, and what is left of that. */
const OLD_CLAIM = 'live.example can federate, and nothing is wrong with it.'
const TESTED = 'Other servers could reach live.example.'

/** JSON that a migration may reshape is compared by what it says. Before format 8, a report was its documented JSON. */
function contentOf({ checks, pairs = [], watched, attempts, ...tables }, format) {
  const reports = (rows, jsonOf) =>
    rows.map(({ report_json, ...row }) => {
      const report = JSON.parse(
        report_json.replace(OLD_CLAIM, format < 8 ? `${TESTED} Check again to see what works.` : OLD_CLAIM),
      )
      return { ...row, report: format < 8 ? report : jsonOf(report) }
    })
  return {
    ...tables,
    checks: reports(checks, checkJson),
    pairs: reports(pairs, pairJson),
    watched: watched.map(({ record_json, ...row }) => ({ ...row, record: JSON.parse(record_json) })),
    attempts: attempts.map((row) => (format < 8 && row.detail === OLD_CLAIM ? { ...row, detail: TESTED } : row)),
  }
}

it.each(FORMATS)("keeps every value of a format %i database, and gives it a new one's schema", (format) => {
  const { dataDir, before } = copyOf(format)
  const db = open(dataDir)
  expect(db.pragma('user_version', { simple: true })).toBe(MIGRATIONS.length)
  // Rows are compared in number and in order. Only tables, columns and fields may be added.
  expect(contentOf(rowsByTable(db), MIGRATIONS.length)).toMatchObject(contentOf(before, format))
  expect([db.pragma('integrity_check', { simple: true }), db.pragma('foreign_key_check')]).toEqual(['ok', []])
  expect(schemaOf(db)).toEqual(schemaOf(open(scratchDir())))
})

it.each(FORMATS)('has a row, in the fixture of format %i, in each table that came with it', (format) => {
  const earlier = format === 1 ? {} : copyOf(format - 1).before
  const added = Object.entries(copyOf(format).before).filter(([table]) => !(table in earlier))
  expect(added.filter(([, rows]) => rows.length === 0)).toEqual([])
})
