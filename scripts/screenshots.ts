// Captures the manual's pictures from the built app, on the lab at the default settings.
// Run `npm run build`, then `node scripts/screenshots.ts` (under `xvfb-run -a` where there is no display).
import { mkdirSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { withLab } from '../test/bench/measure.ts'
import { goTo, launchElectron } from '../test/support/app.ts'
import { root } from '../test/support/cli.ts'
import { panel, seek } from '../test/support/sweep-screen.ts'

/** The benchmark's realistic room, where 40% of the servers are alive. At this size each cell can still be told apart. */
const ROOM_SIZE = 2000

const folder = path.join(root, 'docs/images')

async function inWindow(settings, height, work) {
  const { page, resize, close } = await launchElectron({ settings })
  try {
    page.setDefaultTimeout(120_000)
    await page.emulateMedia({ colorScheme: 'light', reducedMotion: 'reduce' })
    await resize(1280, height)
    await work(page)
  } finally {
    await close()
  }
}

/** Shows the instant at which the first sweep had reached this share of its live servers. */
async function capture(page, name, share) {
  const { value } = await page.evaluate(() => window.fedlens.invoke('sweeps.get', { id: 1 }))
  const live = value.destinations.filter(({ outcome }) => outcome === 'reachable')
  const times = live.map(({ finishedAt }) => finishedAt - value.sweep.startedAt).sort((a, b) => a - b)
  await seek(page, Math.ceil(times[Math.ceil(times.length * share) - 1]))
  await page.getByRole('slider').blur()
  // The charts follow the grid a moment later.
  await page.waitForTimeout(1500)
  await page.mouse.move(0, 0)
  await page.screenshot({ path: path.join(folder, name) })
}

mkdirSync(folder, { recursive: true })

await inWindow({}, 872, async (page) => {
  await goTo(page, '/server/no-dns.example?realm=demo&check=1')
  for (const name of ['Test outbound', 'Get the exact error…', 'Ask, and undo the backoff'])
    await page.getByRole('button', { name }).click()
  await panel(page, 'Outbound DNS lookups fail').waitFor()
  await page.getByRole('dialog').waitFor({ state: 'hidden' })
  await page.mouse.move(0, 0)
  await page.screenshot({ path: path.join(folder, 'between.png') })
})

await inWindow({}, 700, async (page) => {
  await goTo(page, '/room')
  await page.getByRole('link', { name: 'Who has a message' }).click()
  await page.getByRole('button', { name: 'Diagnose again' }).waitFor()
  await page.mouse.move(0, 0)
  await page.screenshot({ path: path.join(folder, 'room.png') })
})

await inWindow({}, 800, async (page) => {
  await page.getByRole('link', { name: 'My homeserver' }).click()
  await page.getByRole('link', { name: 'Try the demo homeserver' }).click()
  const first = panel(page, 'Catch-up').getByRole('link', { name: 'birch-makers.example' })
  await first.waitFor()
  await page.getByRole('slider', { name: 'Zoom' }).first().waitFor()
  await page.getByText('so far').first().waitFor({ state: 'hidden' })
  await page.mouse.move(0, 0)
  const charts = panel(page, 'Retry intervals').locator('..')
  await charts.screenshot({ path: path.join(folder, 'charts.png') })

  await first.click()
  await page.getByRole('button', { name: 'Check', exact: true }).click()
  await page.getByRole('button', { name: 'Reset…' }).waitFor()
  await panel(page, 'Capabilities').waitFor()
  await page.getByRole('button', { name: 'Test both directions' }).waitFor()
  await page.mouse.move(0, 0)
  await page.screenshot({ path: path.join(folder, 'server.png'), clip: { x: 0, y: 0, width: 1280, height: 486 } })
})

await inWindow({}, 836, async (page) => {
  await page.getByRole('button', { name: 'Try the demo' }).click()
  await page.getByRole('button', { name: 'Compare' }).waitFor()
  await capture(page, 'sweep.png', 0.99)
})

await withLab('realistic', ROOM_SIZE, (lab) =>
  inWindow(lab.settings, 760, async (page) => {
    const { servers_in_room: names, retry_hints: hints } = JSON.parse(readFileSync(lab.room, 'utf8'))
    const targets = names.map((server) => ({ server, hintMs: hints[server]?.retry_after ?? 0 }))
    await page.evaluate((input) => window.fedlens.invoke('sweeps.start', input), { name: 'Lab room', targets })
    await goTo(page, '/sweeps/1')
    await page.getByRole('button', { name: 'Compare' }).click()
    await page.getByRole('menuitem', { name: 'Run again without hints' }).click()
    await page.getByRole('dialog').getByRole('button', { name: 'Run again' }).click()
    await panel(page, 'Changes').waitFor()
    await capture(page, 'compare.png', 0.99)
  }),
)
