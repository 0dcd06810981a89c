import fc from 'fast-check'
import { afterAll, vi } from 'vitest'

// Property tests explore the same cases on every run. SEED=n explores others.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 4136) })

// The next file may run in this process.
afterAll(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
  vi.unstubAllEnvs()
})
