import path from 'node:path'
import { expect, it } from 'vitest'
import { readRecordingFile } from '../../../electron/features/recordings/import.ts'
import { openFixture } from '../../support/fixture.ts'

it('opens the deep sweep and the impaired server of format 2', async () => {
  const ask = openFixture(2)
  expect(await ask('sweeps.get', { id: 2 })).toMatchObject({
    sweep: { name: 'Deep room', deep: true },
    destinations: [
      { server: 'live.example', verdict: 'ok', findings: [] },
      { server: 'keys.example', outcome: 'reachable', verdict: 'failing', findings: ['keys.expired'] },
      { server: 'limit.example', verdict: 'warning', findings: ['proxy.body-limit'] },
    ],
  })
  expect((await ask('watch.status')).servers).toMatchObject([
    { server: 'keys.example', state: 'impaired', impairment: { cause: 'keys.expired' } },
  ])
})

it("reads a deep sweep's recording", async () => {
  const file = path.join(import.meta.dirname, '../../fixtures/format-2/recording.fedlens.json')
  const { sweep, destinations } = await readRecordingFile(file)
  expect(sweep.deep).toBe(true)
  expect(destinations.map(({ attempt }) => attempt.assessment.verdict)).toEqual(['ok', 'failing', 'warning'])
})
