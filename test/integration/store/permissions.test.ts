import { chmodSync, readdirSync, statSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { markDamaged } from '../../../electron/core/store/database-file.ts'
import { openDatabase } from '../../../electron/core/store/database.ts'
import { testContext } from '../../support/context.ts'
import { damagePage, fileIn, storedFolder } from '../../support/database.ts'
import { scratchDir } from '../../support/scratch.ts'

const OPEN_FILES = ['fedlens.db', 'fedlens.db-shm', 'fedlens.db-wal', 'fedlens.lock']

const modeOf = (file) => statSync(file).mode & 0o777
const modesIn = (dataDir) =>
  Object.fromEntries(readdirSync(dataDir).map((name) => [name, modeOf(path.join(dataDir, name))]))
const allPrivate = (names) => Object.fromEntries(names.map((name) => [name, 0o600]))

describe.skipIf(process.platform === 'win32')("the database's files", () => {
  it.each(['000', '022', '277'])('are private from their creation, with a umask of %s', (umask) => {
    const dataDir = scratchDir()
    chmodSync(dataDir, 0o755)
    const before = process.umask(umask)
    onTestFinished(() => void process.umask(before))
    markDamaged(testContext({ dataDir }).db)
    expect(modesIn(dataDir)).toEqual(allPrivate([...OPEN_FILES, 'fedlens.db.is-damaged']))
  })

  it('are made private where an earlier release left them open to all, and no other file is changed', () => {
    const { dataDir } = testContext()
    const setAside = ['', '-wal'].map((suffix) => `fedlens.db.damaged-2026-01-01T00-00-00-000Z${suffix}`)
    for (const name of [...setAside, 'notes.txt']) writeFileSync(path.join(dataDir, name), '')
    for (const name of readdirSync(dataDir)) chmodSync(path.join(dataDir, name), 0o666)
    testContext({ dataDir })
    expect(modesIn(dataDir)).toEqual({ ...allPrivate([...OPEN_FILES, ...setAside]), 'notes.txt': 0o666 })
  })

  it('are private when one is set aside and another begun', () => {
    const dataDir = storedFolder()
    damagePage(dataDir, 0)
    chmodSync(fileIn(dataDir), 0o644)
    testContext({ dataDir })
    expect(Object.values(modesIn(dataDir))).toEqual(Array(5).fill(0o600))
  })

  it('stay read-only where they were', () => {
    const dataDir = storedFolder()
    chmodSync(fileIn(dataDir), 0o444)
    const open = () => openDatabase(dataDir).db.close()
    if (process.getuid() === 0) open()
    else expect(open).toThrow('read-only')
    expect(modeOf(fileIn(dataDir))).toBe(0o400)
  })
})
