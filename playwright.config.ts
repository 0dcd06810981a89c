import { defineConfig } from '@playwright/test'

export default defineConfig({
  testDir: 'test/e2e',
  workers: 1,
  // Generous on purpose: these only end a hang. On a busy computer a sweep slows down and repeats its timeouts, so the
  // demo's takes minutes where it otherwise takes seconds.
  timeout: 480_000,
  expect: { timeout: 240_000 },
  forbidOnly: true,
  reporter: 'list',
})
