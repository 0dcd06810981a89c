import path from 'node:path'
import { expect, it } from 'vitest'
import { readRecordingFile, storeRecording } from '../../../electron/features/recordings/import.ts'
import { getSweepResult } from '../../../electron/features/sweep/stored.ts'
import { testContext } from '../../support/context.ts'
import { openFixture } from '../../support/fixture.ts'

it("opens a sweep's pace and pauses from format 4, and the same from its recording", async () => {
  const { network } = await openFixture(4)('sweeps.get', { id: 1 })
  expect(network).toMatchObject({ findings: [{ code: 'local.offline' }], pauses: [{ code: 'local.offline' }] })
  expect(network.pace.map(({ starts }) => starts)).toEqual([5, 1, 1, 1, 5, 10, 7, 1])

  const context = testContext()
  const file = path.join(import.meta.dirname, '../../fixtures/format-4/recording.fedlens.json')
  const { id } = storeRecording(context, await readRecordingFile(file))
  expect(getSweepResult(context, id).network).toEqual(network)
})
