import { expect, it } from 'vitest'
import { inputHandlers, offeredFiles } from '../../../electron/api/inputs.ts'
import { sweepHandlers } from '../../../electron/api/sweeps.ts'
import { runningTasks } from '../../../electron/api/tasks.ts'
import { listSweeps } from '../../../electron/features/sweep/stored.ts'
import { testContext } from '../../support/context.ts'
import { logLine, requestFailed } from '../../support/inputs.ts'
import { largeRoom, recordingOf, saveRecording } from '../../support/recordings.ts'

it('tells of its progress through a file, and stops when it is cancelled', async () => {
  let now = 0
  const context = testContext({ clock: { now: () => (now += 1000) } })
  const api = inputHandlers(context)
  const log = `${logLine('2026-03-01 10:00:00', requestFailed('a.example'))}\n`.repeat(5000)
  const handle = await context.use(offeredFiles).offerContent('homeserver.log', [Buffer.from(log)])
  const shares = []
  context.events.on('inputs.progress', ({ share }) => {
    if (shares.push(share) === 4) api['inputs.cancel']({ handle })
  })

  await expect(api['inputs.read']({ handle })).rejects.toThrow('Reading was cancelled.')
  expect(shares).toEqual([1, 2, 3, 4].map((chunks) => (chunks * 65_536) / log.length))
})

it('stores nothing of a recording whose import is cancelled', async () => {
  let now = 0
  const context = testContext({ clock: { now: () => (now += 1000) } })
  const handle = context.use(offeredFiles).offerPath(saveRecording(recordingOf(largeRoom(1000))))
  context.events.on('inputs.progress', () => inputHandlers(context)['inputs.cancel']({ handle }))

  await expect(sweepHandlers(context)['recordings.import']({ file: handle })).rejects.toThrow('cancelled')
  expect(listSweeps(context)).toEqual([])
})

it('lists a file as a task while it is read, and reads it once for a page that asks again', async () => {
  const context = testContext()
  const [api, tasks] = [inputHandlers(context), context.use(runningTasks)]
  const handle = await context.use(offeredFiles).offerContent('servers.txt', [Buffer.from('a.example')])

  const readings = [api['inputs.read']({ handle }), api['inputs.read']({ handle })]
  expect(tasks.list()).toMatchObject([{ kind: 'read', name: 'servers.txt', isStopping: false }])
  const [first, second] = await Promise.all(readings)
  expect(second).toBe(first)
  expect(tasks.list()).toEqual([])
})

it('reads an uploaded key, token or certificate more than once', async () => {
  const files = testContext().use(offeredFiles)
  const handle = await files.offerContent('admin.token', [Buffer.from('syt_abc')])
  expect([1, 2].map(() => files.readSmall(handle, 'token file').text)).toEqual(['syt_abc', 'syt_abc'])
})
