import { defineConfig } from '@playwright/test'

// `npm test` starts a virtual screen for each worker, and each worker loads this file before its tests.
const screens = JSON.parse(process.env.FEDLENS_TEST_SCREENS ?? '[]')
Object.assign(process.env, screens[process.env.TEST_PARALLEL_INDEX ?? 0])

/** `npm run test:slow` runs this file, and `npm test` all others. */
const SLOW = 'faults.spec.ts'

export default defineConfig({
  testDir: 'test/e2e',
  projects: [
    { name: 'fast', testIgnore: SLOW },
    { name: 'slow', testMatch: SLOW, fullyParallel: true },
  ],
  workers: 1,
  // Generous on purpose: these only end a hang. On a busy computer a sweep slows down and repeats its timeouts, so the
  // demo's takes minutes where it otherwise takes seconds.
  timeout: 480_000,
  expect: { timeout: 240_000 },
  forbidOnly: true,
  reporter: 'list',
})
