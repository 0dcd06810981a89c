import { onTestFinished } from 'vitest'
import { Context } from '../../electron/core/app/context.ts'
import { NO_RESOLVER } from './cli.ts'
import { scratchDir } from './scratch.ts'

/** A context on a real database, closed when the test ends. Pass `lab.settings` as `flags` to reach a lab. */
export function testContext({ flags = {}, ...options } = {}) {
  const context = new Context({ dataDir: scratchDir(), ...options, flags: { dns: NO_RESOLVER, ...flags } })
  onTestFinished(() => context.close())
  return context
}
