// Runs the demo in a packaged app: node packaged.ts PATH
import { chromium, expect } from '@playwright/test'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { CHROMIUM_SWITCHES } from '../support/app.ts'
import { NO_RESOLVER } from '../support/cli.ts'
import { scratchDir } from '../support/scratch.ts'

// The fuses forbid Node's inspector, which Playwright's Electron driver needs, so this goes in through Chromium's.
// ELECTRON_RUN_AS_NODE is set to show that its fuse is off too: otherwise no window would open.
const app = spawn(process.argv[2], [...CHROMIUM_SWITCHES, '--remote-debugging-port=0'], {
  env: {
    ...process.env,
    ELECTRON_RUN_AS_NODE: '1',
    FEDLENS_DATA_DIR: scratchDir(),
    FEDLENS_FLAGS: JSON.stringify({ dns: NO_RESOLVER }),
  },
  stdio: ['ignore', 'inherit', 'pipe'],
})
const exited = once(app, 'exit')

async function debuggingUrl() {
  for await (const line of createInterface(app.stderr)) {
    const [url] = /ws:\/\/\S+/.exec(line) ?? []
    if (url) return url
    console.error(line)
  }
  throw new Error('The app ended without opening a window')
}

try {
  const browser = await chromium.connectOverCDP(await debuggingUrl())
  app.stderr.resume()
  const [context] = browser.contexts()
  const page = context.pages()[0] ?? (await context.waitForEvent('page'))
  await page.getByRole('button', { name: 'Try the demo' }).click()
  const stored = () => page.evaluate(async () => (await window.fedlens.invoke('sweeps.list', null)).value[0])
  await expect.poll(async () => (await stored())?.status, { timeout: 120_000 }).toBe('finished')
  const { counts } = await stored()
  expect(counts.reachable).toBeGreaterThan(100)
  await expect(page.getByTestId('answer')).toContainText(String(counts.reachable))
} finally {
  app.kill()
  await exited
}
