import { expect, it } from 'vitest'
import { attemptStore } from '../../../electron/core/store/attempts.ts'
import { sweepStore } from '../../../electron/core/store/sweeps.ts'
import { storeRecording } from '../../../electron/features/recordings/import.ts'
import { testContext } from '../../support/context.ts'
import { madeUp, recordingOf } from '../../support/recordings.ts'

function answered(server) {
  const destination = madeUp(server, { times: [0, 1, 2, 3] })
  const endpoint = { address: '192.0.2.1', port: 443, host: server, tlsName: server, via: 'default-port' }
  return { ...destination, attempt: { ...destination.attempt, server, endpoint } }
}

it('finds control servers among checks and sweeps, the latest first, and none in a recording or another realm', () => {
  const context = testContext()
  const attempts = context.use(attemptStore)
  const heading = { ...recordingOf([]).sweep, deep: false, imported: false, rerunOf: null, counts: {} }
  const { id } = context.use(sweepStore).create(heading, [], [], null)

  attempts.add({ by: 'check', realm: 'own' }, answered('checked.test').attempt)
  attempts.add({ by: 'sweep', realm: 'own', sweepId: id, order: 0 }, answered('swept.test').attempt)
  attempts.add({ by: 'watch', realm: 'own' }, answered('watched.test').attempt)
  attempts.add({ by: 'check', realm: 'demo' }, answered('demo.test').attempt)
  storeRecording(context, recordingOf([answered('recorded.test')]))

  expect(attempts.lastAnswered('own').map(({ host }) => host)).toEqual(['watched.test', 'swept.test', 'checked.test'])
})
