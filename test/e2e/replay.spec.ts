import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { HOUR_MS } from '../../shared/basics/time.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { largeRoom, madeUp, recordingOf, saveRecording } from '../support/recordings.ts'
import { expectCounts, expectStatus, panel, rowsOf, seek } from '../support/sweep-screen.ts'

test.skip(lacks('Replay in the window', 'window'))

const MONDAY = recordingOf(
  [
    madeUp('first.test', { times: [0, 100, 200, 1000], software: { name: '<b>Synapse</b>', version: '1.163.0' } }),
    madeUp('refuses.test', { times: [0, 100, null, 1500], cause: 'connect.refused' }),
    madeUp('second.test', { times: [1000, 1200, 1800, 3000] }),
    madeUp('silent.test', { times: [2500, 2600, null, 9000], cause: 'connect.timeout', hintMs: HOUR_MS }),
  ],
  { name: 'Monday' },
)
const FRIDAY = recordingOf(
  [
    madeUp('first.test', { times: [0, 100, null, 400], cause: 'tls.expired' }),
    madeUp('refuses.test', { times: [0, 100, 200, 500] }),
    madeUp('second.test', { times: [0, 100, 200, 600] }),
    madeUp('silent.test', { times: [0, null, null, 700], cause: 'dns.not-found' }),
  ],
  { name: 'Friday' },
)

let ui, page, lab
test.beforeAll(async () => {
  lab = await startLab([{ name: 'dead.test', fault: 'connect.refused' }, { name: 'alive.test' }])
})
test.afterAll(() => lab.close())
test.beforeEach(async () => {
  ui = await launchApp({ settings: lab.settings })
  page = ui.page
  await ui.resize(1024, 700)
})
test.afterEach(async () => {
  await ui.close()
  expect(ui.errors).toEqual([])
})

async function open(recording) {
  await goTo(page, '/sweeps')
  await page.getByLabel('Recording to open').setInputFiles(saveRecording(recording))
  await expect(page.getByRole('heading', { level: 1 })).toHaveText(recording.sweep.name)
}

test('a recording replays, with the grid, counters, charts and table at one instant', async () => {
  await open(MONDAY)
  await expectCounts(page, { reachable: 2, unreachable: 2 })
  await expect(panel(page, 'Live servers reached')).toContainText('99% at 3 s')
  const curve = page.getByRole('group', { name: 'Live servers reached over time' })
  await curve.hover({ position: { x: (await curve.boundingBox()).width - 8, y: 60 } })
  await expect(page.getByRole('tooltip')).toHaveText(/^9 s\D+2$/)
  await page.mouse.move(0, 0)

  // A chart's keys move its own cursor, and leave the replay where it is.
  await curve.press('Home')
  await expect(page.getByRole('tooltip')).toHaveText(/^0\D+0$/)
  const causes = panel(page, 'Causes').getByRole('group').getByRole('button')
  await causes.first().press('End')
  await expect(causes.nth(1)).toBeFocused()
  await expectCounts(page, { reachable: 2, unreachable: 2 })
  await causes.nth(1).blur()

  await seek(page, 1600)
  await expectCounts(page, { reachable: 1, unreachable: 1, 'in-flight': 1, queued: 1 })
  await expect(rowsOf(page, 'Servers')).toHaveText([
    /Reachable<b>Synapse/,
    /Connection refused/,
    /Connecting/,
    /Queued/,
  ])
  await expect(panel(page, 'Causes').getByRole('group')).toHaveText('Connection refused1')
  await expect(panel(page, 'Live servers reached')).toContainText('50% at 1 s')
  await expect(panel(page, 'Live servers reached')).not.toContainText('99%')

  const grid = panel(page, 'Queue').locator('canvas')
  const thirdCell = { position: { x: 90, y: 18 } }
  const colourOfThird = () =>
    grid.evaluate((canvas) => [...canvas.getContext('2d').getImageData(90, 4, 1, 1).data].join())
  const connecting = await colourOfThird()
  await grid.hover(thirdCell)
  await expect(page.getByRole('tooltip')).toHaveText('second.testConnecting')

  await page.keyboard.press('.')
  await expect(page.getByTestId('replay-clock')).toHaveText('0:01.800')
  await expect(page.getByRole('tooltip')).toHaveText('second.testSending')
  await expect.poll(colourOfThird).not.toBe(connecting)

  await page.keyboard.press('Home')
  await expectCounts(page, { reachable: 0, 'in-flight': 2, queued: 2 })
  await page.getByLabel('Speed').selectOption('25')
  await page.getByRole('slider').press('Space')
  await expect(page.getByTestId('replay-clock')).toHaveText('0:09.000')
  await expect(page.getByRole('button', { name: 'Play' })).toBeVisible()
  await expectCounts(page, { reachable: 2, unreachable: 2, 'in-flight': 0 })

  await page.getByRole('group', { name: 'Legend' }).getByRole('button', { name: 'Unreachable' }).click()
  await page.getByLabel('Find a server or cause').fill('sil')
  await expect(rowsOf(page, 'Servers')).toHaveText([/silent\.test/])
  await expect.poll(async () => Number((await colourOfThird()).split(',')[3])).toBeLessThan(64)

  await page.getByRole('tab', { name: 'Load' }).click()
  await expect(panel(page, 'Time spent on dead servers')).toContainText('8 s, or 73%')
  await page.getByRole('tab', { name: 'Hints and retries' }).click()
  await expect(page.getByText('The hints were right about 3 of 4 servers.')).toBeVisible()
  await expectAccessible(page)

  await grid.click(thirdCell)
  await expect(page.getByRole('dialog', { name: 'second.test' }).getByRole('group')).toContainText('/version1.2 s')
  await expectAccessible(page)

  await page.keyboard.press('Escape')
  await expect(page.getByRole('dialog')).toBeHidden()
  for (const key of ['Home', 'ArrowRight', 'ArrowRight', 'Enter'])
    await page.getByRole('group', { name: '4 servers in queue order' }).press(key)
  await expect(page.getByRole('dialog', { name: 'second.test' })).toBeVisible()
  await expect(page.getByTestId('replay-clock')).toHaveText('0:09.000')
})

test('two dates compare on one clock, and a sweep is exported, renamed and deleted', async () => {
  await open(MONDAY)
  await open(FRIDAY)
  await goTo(page, '/sweeps')
  await page.getByLabel('Select all').check()
  await expectAccessible(page)
  await page.getByLabel('Select all').uncheck()
  await page.getByRole('link', { name: 'Monday' }).click()
  await page.getByRole('button', { name: 'Compare' }).click()
  await page.getByRole('menuitem', { name: 'With Friday' }).click()

  await expect(page.getByTestId('answer')).toHaveText('1 server came back, 1 died and 1 changed cause.')
  await expect(rowsOf(page, 'Changes')).toHaveText([/refuses.*Came back/, /first.*Died/, /silent.*Cause changed/])
  await seek(page, 550)
  await page.getByLabel('Find a server or cause').fill('died')
  await rowsOf(page, 'Changes').getByRole('link').click()
  await page.getByRole('main').getByRole('link', { name: 'Compare' }).click()
  await expect(rowsOf(page, 'Changes')).toHaveText([/first.*Died/])
  await expectCounts(panel(page, 'Monday'), { reachable: 0, unreachable: 0, 'in-flight': 2 })
  await expectCounts(panel(page, 'Friday'), { reachable: 1, unreachable: 1, 'in-flight': 2 })
  await expectAccessible(page)

  const picture = await ui.saved(() => page.getByLabel('Save Live servers reached as PNG').click())
  const { width } = await panel(page, 'Live servers reached').boundingBox()
  expect([picture.name, picture.content.toString('latin1', 1, 4)]).toEqual(['live-servers-reached.png', 'PNG'])
  expect(picture.content.readUInt32BE(16)).toBe(Math.floor(2 * width))

  await panel(page, 'Monday').getByRole('link', { name: 'Open' }).click()
  await page.getByRole('button', { name: 'Export' }).click()
  const recording = await ui.saved(() => page.getByRole('menuitem', { name: 'Recording' }).click())
  expect(recording.name).toBe('monday.fedlens.json')
  expect(JSON.parse(recording.content)).toMatchObject(MONDAY)

  await page.getByLabel('More actions').click()
  await page.getByRole('menuitem', { name: 'Rename' }).click()
  await page.getByRole('textbox', { name: 'Name' }).fill('Before the move')
  await page.keyboard.press('Enter')
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Before the move')
  await page.getByLabel('More actions').click()
  await page.getByRole('menuitem', { name: 'Delete' }).click()
  await page.getByRole('dialog').getByRole('button', { name: 'Delete' }).click()
  await expect(rowsOf(page, 'Sweeps')).toHaveText([/Friday/])

  await page
    .getByLabel('Recording to open')
    .setInputFiles({ name: 'cut.json', mimeType: 'application/json', buffer: recording.content.subarray(0, -4) })
  await expect(page.getByRole('alert')).toContainText(/Cannot read cut\.json: .*cut short/)
  await goTo(page, '/sweeps/1')
  await expect(page.getByRole('main').getByRole('alert')).toContainText('There is no sweep 1.')
})

test('a server that is searched for among 10,000 gets a ring, and the way back from its page restores the place', async () => {
  const room = largeRoom(10_000)
  await open(recordingOf(room))
  await page.getByLabel('Find a server or cause').fill(room[7000].server)
  await expect(panel(page, 'Queue')).toContainText('1 highlighted')
  const { x, y, width, height } = await page.getByTestId('ring').boundingBox()
  await page.mouse.click(x + width / 2, y + height / 2)
  await expect(page.getByRole('dialog', { name: room[7000].server })).toBeVisible()
  await page.keyboard.press('Escape')

  await seek(page, 9000)
  await page.getByRole('group', { name: 'Legend' }).getByRole('button', { name: 'Reachable', exact: true }).click()
  await page.getByRole('tab', { name: 'Software' }).click()
  await page.getByLabel('Filter the table').fill('Synapse')
  await page.getByRole('columnheader', { name: 'Server' }).getByRole('button').click()
  const table = page.getByRole('table', { name: 'Servers' })
  await table.evaluate((scroller) => scroller.scrollTo(0, 3200))
  const link = table.locator('[data-index="105"]').getByRole('link')
  const server = await link.textContent()

  const byBreadcrumb = () => page.getByRole('main').getByRole('link', { name: 'Sweep', exact: true }).click()
  for (const goBack of [byBreadcrumb, () => page.goBack()]) {
    await link.click()
    await expect(page.getByRole('heading', { level: 1 })).toHaveText(server)
    await goBack()
    await expect(link).toHaveText(server)
    await expect(link).toBeInViewport()
    await expect(page.getByTestId('replay-clock')).toHaveText('0:09.000')
    await expect(panel(page, 'Queue')).toContainText('Reachable, “Synapse”')
    await expect(page.getByRole('tab', { name: 'Software' })).toHaveAttribute('aria-selected', 'true')
  }
})

test('a sweep that is opened by keyboard scrolls by keyboard', async () => {
  await open(MONDAY)
  await page.getByRole('navigation').getByRole('link', { name: 'Sweeps' }).press('Enter')
  await page.getByRole('link', { name: 'Monday' }).press('Enter')
  await expect(panel(page, 'Servers')).not.toBeInViewport()
  await expect(page.getByRole('slider')).toBeVisible()
  await page.keyboard.press('PageDown')
  await expect(panel(page, 'Servers')).toBeInViewport()
})

/** The words drawn into a panel's saved picture. */
async function wordsInPicture(title) {
  await page.evaluate(() => {
    const { prototype } = CanvasRenderingContext2D
    const { fillText } = prototype
    globalThis.drawn = []
    prototype.fillText = function (text, ...place) {
      globalThis.drawn.push(text)
      fillText.call(this, text, ...place)
    }
  })
  await ui.saved(() => page.getByLabel(`Save ${title} as PNG`).click())
  return page.evaluate(() => globalThis.drawn)
}

test('a saved picture says that it is of demo data, and at which instant', async () => {
  await open({ ...MONDAY, sweep: { ...MONDAY.sweep, realm: 'demo' } })
  await seek(page, 1600)
  expect(await wordsInPicture('Queue')).toContain('Fedlens · Monday · Demo · Recording · 0:01.600 / 0:09.000')
})

test('"Run again without hints" tries the servers that the first run left backing off, as ignoring backoff does', async () => {
  const targets = [
    { server: 'dead.test', hintMs: HOUR_MS },
    { server: 'alive.test', hintMs: 0 },
  ]
  await ui.invoke('sweeps.start', { name: 'Room', targets })
  await goTo(page, '/sweeps/1')
  await expectStatus(page, 'Finished')
  await page.getByRole('button', { name: 'Compare' }).click()
  await page.getByRole('menuitem', { name: 'Run again without hints' }).click()
  await page.getByRole('dialog').getByRole('button', { name: 'Run again' }).click()

  await expect(page.getByTestId('answer')).toContainText(/with hints, and after .* without\./)
  for (const side of ['With hints', 'Without hints'])
    await expectCounts(panel(page, side), { reachable: 1, unreachable: 1 })
  await expect(panel(page, 'Changes')).toContainText('had the same result')

  await panel(page, 'Without hints').getByRole('link', { name: 'Open' }).click()
  await expect(rowsOf(page, 'Servers').first()).toContainText(/dead\.test.*in 1 h/)

  await page.getByLabel('More actions').click()
  await page.getByRole('menuitem', { name: 'Sweep again' }).click()
  await expect(page.getByRole('dialog')).toContainText('1 of 2 servers will be deferred')
  await page.getByRole('button', { name: 'Sweep 1 server' }).click()
  await expect(page.getByTestId('answer')).toContainText('This sweep is partial')
  await expect(rowsOf(page, 'Servers').first()).toContainText(/Deferred.*Connection refused/)

  await page.getByRole('button', { name: 'Sweep again' }).click()
  await page.getByLabel('Ignore backoff').check()
  await expectAccessible(page)
  await page.getByRole('button', { name: 'Sweep 2 servers' }).click()
  await expectCounts(page, { reachable: 1, unreachable: 1, deferred: 0 })

  await goTo(page, '/open')
  await ui.copy('dead.test\nalive.test')
  await page.getByLabel('Text to read').press('ControlOrMeta+V')
  await page.getByRole('button', { name: 'Read this text' }).click()
  await expect(page.getByText('1 of 2 servers will be deferred')).toBeVisible()
  await page.getByRole('button', { name: 'Sweep and ignore backoff' }).click()
  await expectCounts(page, { reachable: 1, unreachable: 1, deferred: 0 })
})
