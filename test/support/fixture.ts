import { copyFileSync } from 'node:fs'
import path from 'node:path'
import { expect } from 'vitest'
import { createApi } from '../../electron/api/index.ts'
import { commands } from '../../shared/api/index.ts'
import { testContext } from './context.ts'
import { scratchDir } from './scratch.ts'

export const FIXTURES = path.join(import.meta.dirname, '../fixtures')

/** Opens a copy of a released database. Each answer must also fit today's contract. */
export function openFixture(format, options = {}) {
  const dataDir = scratchDir()
  copyFileSync(path.join(FIXTURES, `format-${format}/fedlens.db`), path.join(dataDir, 'fedlens.db'))
  const context = testContext({ dataDir, useStoredSettings: true, ...options })
  expect(context.notices).toEqual([])
  const api = createApi(context)
  return async (name, input = null) => commands[name].output.parse((await api(name, input)).value)
}
