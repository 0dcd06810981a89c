// Runs the demo, an import and the manual in a packaged app: node packaged.ts PATH
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import path from 'node:path'
import { expect } from '@playwright/test'
import { DEMO_SERVERS } from '../../electron/features/demo/lab/demo-population.ts'
import { CHROMIUM_SWITCHES, goTo } from '../support/app.ts'
import { NO_RESOLVER } from '../support/cli.ts'
import { largeRoom, recordingOf, saveRecording } from '../support/recordings.ts'
import { scratchDir } from '../support/scratch.ts'
import { attach } from './attach.ts'

const dataDir = scratchDir()

// The fuses forbid Node's inspector, which Playwright's Electron driver needs, so this goes in through Chromium's.
// ELECTRON_RUN_AS_NODE is set to show that its fuse is off too: otherwise no window would open.
const app = spawn(process.argv[2], [...CHROMIUM_SWITCHES, '--remote-debugging-port=0'], {
  env: {
    ...process.env,
    ELECTRON_RUN_AS_NODE: '1',
    FEDLENS_DATA_DIR: dataDir,
    FEDLENS_FLAGS: JSON.stringify({ dns: NO_RESOLVER }),
  },
  stdio: ['ignore', 'inherit', 'pipe'],
})
const exited = once(app, 'exit')

try {
  const { page } = await attach(app)
  await page.getByRole('button', { name: 'Try the demo' }).click()
  const stored = () => page.evaluate(async () => (await window.fedlens.invoke('sweeps.list', null)).value[0])
  await expect.poll(async () => (await stored())?.status, { timeout: 120_000 }).toBe('finished')
  const { counts } = await stored()
  expect(counts.reachable).toBeGreaterThanOrEqual(DEMO_SERVERS.filter(({ fault }) => !fault).length)
  await expect(page.getByTestId('answer')).toContainText(String(counts.reachable))

  // A recording this large is checkpointed on another thread, which loads SQLite from the archive by itself.
  await goTo(page, '/open')
  const chooser = page.waitForEvent('filechooser')
  await page.getByRole('button', { name: 'Choose a file' }).click()
  await (await chooser).setFiles(saveRecording(recordingOf(largeRoom(3000))))
  await expect(page.getByTestId('answer')).toContainText('of 3,000 servers answered', { timeout: 120_000 })
  expect(readFileSync(path.join(dataDir, 'fedlens.log'), 'utf8')).not.toContain('failed')

  await goTo(page, '/help')
  await page
    .getByRole('article')
    .getByRole('img')
    .first()
    .evaluate((picture) => picture.decode())
} finally {
  app.kill()
  await exited
}
