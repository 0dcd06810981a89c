import { AsyncLocalStorage } from 'node:async_hooks'
import { aroundEach, expect } from 'vitest'
import { MatrixNetwork } from '../../electron/core/probe/matrix-network.ts'
import { observe } from '../../electron/core/probe/observe.ts'
import { DEFAULT_SETTINGS } from '../../shared/app/settings.ts'
import { parseServerName } from '../../shared/basics/server-name.ts'
import { fileNameOf, isSaving, pack, save, unpack } from './files.ts'
import { mapChecks, replay, resultOf } from './replay.ts'

/** What a check sees, before anything is made of it. */
export async function observeServer(server, settings, depth) {
  const network = new MatrixNetwork({ ...DEFAULT_SETTINGS, ...settings })
  return observe(network, parseServerName(server), depth).finally(() => network.close())
}

const currentTest = new AsyncLocalStorage()

/** With FEDLENS_SAVE_OBSERVATIONS, each test of the calling file saves its diagnoses in this folder, if it passes. */
export function saveObservationsIn(folder) {
  if (!isSaving) return
  aroundEach(async (runTest, { task }) => {
    const diagnoses = []
    await currentTest.run({ diagnoses, servers: new Map() }, runTest)
    if (task.result.state === 'pass' && diagnoses.length > 0) save(folder, fileNameOf(task.name), diagnoses)
  })
}

/** Checks with the same key are served by one observation, which a file then contains once. */
const keyOf = ({ server, findings, endpoints }) =>
  JSON.stringify([server, findings.map(({ code }) => code), endpoints.map(({ keys }) => keys?.keys)])

/** Adds a diagnosis of `between` or `room` to those that the running test saves. `settings` reach its servers. */
export async function record(feature, seen, report, settings) {
  if (!currentTest.getStore()) return
  const { diagnoses, servers } = currentTest.getStore()
  const checks = []
  mapChecks(seen, (check) => checks.push(check))
  for (const check of checks) {
    if (!servers.has(keyOf(check))) servers.set(keyOf(check), await observeServer(check.server, settings, check.depth))
  }
  const diagnosis = {
    feature,
    result: resultOf(feature, report),
    startedAt: report.startedAt,
    finishedAt: report.finishedAt,
    seen: mapChecks(seen, (check) => servers.get(keyOf(check))),
  }
  expect(replay(unpack(pack(diagnosis))), 'a replay of what is to be saved').toEqual(diagnosis.result)
  diagnoses.push(diagnosis)
}
