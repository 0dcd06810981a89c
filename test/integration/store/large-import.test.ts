import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it, vi } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { checkpointInWorker } from '../../../electron/core/app/bulk-writes.ts'
import { importRecording, storeRecordingInParts } from '../../../electron/features/recordings/import.ts'
import { writeRecording } from '../../../electron/features/recordings/write.ts'
import { deleteSweep, listSweeps, getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { root } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { largeRoom, recordingOf, reportOf, saveRecording } from '../../support/recordings.ts'
import { scratchDir } from '../../support/scratch.ts'

const room = largeRoom(3100)
const file = saveRecording(recordingOf(room))

const rowsIn = ({ db }) =>
  ['sweeps', 'sweep_destinations', 'attempts'].map((table) => db.prepare(`SELECT count(*) FROM ${table}`).pluck().get())

function saveText(text) {
  const saved = path.join(scratchDir(), 'changed.json')
  writeFileSync(saved, text)
  return saved
}

describe('importing a recording of many transactions', () => {
  it('shows nothing and leaves the write lock free until all of it is there', async () => {
    const context = testContext()
    const other = testContext({ dataDir: context.dataDir })
    other.db.pragma('busy_timeout = 0')
    const midway = []
    function onProgress() {
      other.transaction(() => other.db.exec("INSERT OR REPLACE INTO settings VALUES ('rate', '1')"))
      if (rowsIn(other)[2] > 0) midway.push(listSweeps(other).length)
    }
    const sweep = await importRecording(context, file, { onProgress })

    expect(midway.length).toBeGreaterThan(5)
    expect(new Set(midway)).toEqual(new Set([0]))
    expect(listSweeps(other)).toEqual([sweep])
    const { destinations } = reportOf(room)
    expect(sweep.counts.reachable).toBe(destinations.filter(({ outcome }) => outcome === 'reachable').length)
    expect(getSweepResult(other, sweep.id).destinations).toMatchObject(destinations)
    expect(getSweepResult(other, sweep.id, 3000, 4000).destinations).toMatchObject(destinations.slice(3000))

    const deleting = deleteSweep(context, sweep.id)
    await vi.waitUntil(() => listSweeps(other).length === 0, { interval: 1 })
    expect(rowsIn(other)[2]).toBeGreaterThan(0)
    await deleting
    expect(rowsIn(other)).toEqual([0, 0, 0])
  })

  it('takes the heading after the destinations, as a tool that sorts keys writes it', async () => {
    const { destinations, ...rest } = JSON.parse(readFileSync(saveRecording(recordingOf(room.slice(0, 450))), 'utf8'))
    const sweep = await importRecording(testContext(), saveText(JSON.stringify({ destinations, ...rest })))
    expect(sweep).toMatchObject({ name: 'Made up', total: 450, status: 'finished' })
  })

  it('stores one that is already read in the same way', async () => {
    const context = testContext()
    const { id } = await storeRecordingInParts(context, recordingOf(room.slice(0, 450)))
    expect(getSweepResult(context, id).destinations).toMatchObject(reportOf(room.slice(0, 450)).destinations)
  })

  const start = [...writeRecording(recordingOf(room))].slice(0, 900).join('')

  it.each([
    ['is cut short', start, 'cut short'],
    ['has a bad server', `${start}{"server":""}]}`, 'destinations.897.server is not valid'],
    ['lists too few', `${start}]}`, 'but it lists 897'],
    ['has two lists', `${start}],"destinations":[]}`, '"destinations" twice'],
  ])('leaves nothing of one that %s', async (_, text, message) => {
    const context = testContext()
    await expect(importRecording(context, saveText(text))).rejects.toThrow(message)
    expect(rowsIn(context)).toEqual([0, 0, 0])
  })

  it('leaves nothing when it is cancelled', async () => {
    const [context, cancel] = [testContext(), new AbortController()]
    const onProgress = (share) => share > 0.4 && cancel.abort()
    await expect(importRecording(context, file, { onProgress, signal: cancel.signal })).rejects.toThrow('cancelled')
    expect(rowsIn(context)).toEqual([0, 0, 0])
  })

  it('shows nothing after a quit', async () => {
    const context = testContext()
    const onProgress = (share) => share > 0.4 && void context.close()
    await expect(importRecording(context, file, { onProgress })).rejects.toThrow('closed before')
    expect(listSweeps(testContext({ dataDir: context.dataDir }))).toEqual([])
  })

  it("keeps a live process's unfinished import, and clears a killed one's at the next start", async () => {
    const context = testContext()
    const program = `
      import { Context } from './electron/core/app/context.ts'
      import { importRecording } from './electron/features/recordings/import.ts'
      await importRecording(new Context({ dataDir: process.argv[1] }), '-')`
    const child = spawn(process.execPath, ['--input-type=module', '-e', program, context.dataDir], { cwd: root })
    child.stdin.on('error', () => child.stdin.destroy()).write(start)
    try {
      await vi.waitUntil(() => rowsIn(context)[2] > 0, { timeout: 60_000 })
      createApi(testContext({ dataDir: context.dataDir }))
      expect(context.db.prepare('SELECT status FROM sweeps').pluck().all()).toEqual(['importing'])
    } finally {
      child.kill('SIGKILL')
      await once(child, 'exit')
    }
    const api = createApi(context)
    expect(await api('sweeps.list', null)).toEqual({ ok: true, value: [] })
    expect(await api('sweeps.get', { id: 1 })).toMatchObject({ error: { code: 'not-found' } })
    await expect.poll(() => rowsIn(context)).toEqual([0, 0, 0])
  })
})

it('checkpoints on another thread', async () => {
  const { db } = testContext()
  db.exec("INSERT INTO settings VALUES ('origin', '\"checkpointed.test\"')")
  const isInMainFile = () => readFileSync(db.name).includes('checkpointed.test')
  expect(isInMainFile()).toBe(false)
  await checkpointInWorker(db)
  expect(isInMainFile()).toBe(true)
})
