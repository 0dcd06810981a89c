import { expect, test } from '@playwright/test'
import { DAY_MS } from '../../shared/basics/time.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { panel } from '../support/sweep-screen.ts'

test.skip(lacks('Charts in the window', 'window'))
test.describe.configure({ mode: 'serial' })

let ui, page
test.beforeAll(async () => {
  // A locale whose own clock has 12 hours.
  ui = await launchApp({ env: { LANG: 'en_US.UTF-8', LANGUAGE: 'en_US' } })
  page = ui.page
  await ui.resize(1024, 700)
})
test.afterAll(() => ui?.close())
test.afterEach(() => expect(ui.errors).toEqual([]))

const chart = (name) => page.getByRole('group', { name })
const announced = (group) => group.locator('+ [aria-live]')

async function invoke(name, input = null) {
  const result = await ui.invoke(name, input)
  expect(result.error).toBeUndefined()
  return result.value
}

/** The demo homeserver's, the latest first. */
async function failingDestinations() {
  const [{ id }] = await invoke('homeservers.list')
  const { destinations } = await invoke('homeservers.get', { id })
  return destinations.filter((row) => row.failingSince).sort((a, b) => b.failingSince - a.failingSince)
}

/** Reaches a chart with Tab, and finds its focus ring. */
async function tabTo(target) {
  await page.mouse.move(0, 0)
  await target.focus()
  await page.keyboard.press('Shift+Tab')
  await page.keyboard.press('Tab')
  await expect(target).toBeFocused()
  await expect(target).toHaveCSS('outline-style', 'solid')
}

/** Home, an arrow and End each show and announce something else. */
async function expectCursor(group) {
  await tabTo(group)
  const said = new Set()
  for (const key of ['Home', 'ArrowRight', 'End']) {
    await page.keyboard.press(key)
    const title = await page.getByRole('tooltip').locator('b').textContent()
    await expect(announced(group)).toContainText(title)
    said.add(await announced(group).textContent())
  }
  expect(said.size).toBe(3)
  expect([...said].join()).not.toMatch(/\d\s[AP]M/)
}

/** No label leaves its chart or lies on another. */
async function expectLegible(group) {
  await expect(group.locator('text').first()).toBeVisible()
  const faults = await group.evaluate((element) => {
    const frame = element.getBoundingClientRect()
    const labels = [...element.querySelectorAll('text')].map((text) => [text.textContent, text.getBoundingClientRect()])
    const touch = (a, b) => a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom
    const isOut = (box) => box.left < frame.left - 1 || box.right > frame.right + 1 || box.bottom > frame.bottom + 1
    return labels
      .filter(([, box]) => isOut(box) || labels.some(([, other]) => other !== box && touch(box, other)))
      .map(([text]) => text)
  })
  expect(faults).toEqual([])
}

test("the simulator's charts are read with the keys", async () => {
  await goTo(page, '/simulator')
  for (const name of [
    'The share of servers back',
    'Rooms with undelivered messages',
    'The retry interval after each failure',
  ]) {
    await expectCursor(chart(name))
    await expectLegible(chart(name))
  }
})

test('the retry intervals have a label under every bar, and Enter on one filters the table', async () => {
  await goTo(page, '/homeserver/demo')
  const histogram = chart('Recent failures by retry interval')
  await expectCursor(histogram)
  await expectLegible(histogram)
  const labels = histogram.locator('.recharts-xAxis-tick-labels text')
  await expect(labels).toHaveCount(8)
  await expect(labels.nth(3)).toHaveText('≤ 6hours')

  const table = page.getByRole('table', { name: 'Destinations' })
  await page.keyboard.press('Home')
  for (let bin = 0; bin < 3; bin++) await page.keyboard.press('ArrowRight')
  const [, undelivered, others] = /^1 to 6 hours\D+(\d+)\D+(\d+)$/.exec(await announced(histogram).textContent())
  await page.keyboard.press('Enter')
  const rowsWithHeader = String(Number(undelivered) + Number(others) + 1)
  await expect(table).toHaveAttribute('aria-rowcount', rowsWithHeader)
  const [label, frame] = [await labels.nth(3).boundingBox(), await histogram.boundingBox()]
  await histogram.click({ position: { x: label.x + label.width / 2 - frame.x, y: 60 } })
  await expect(table).not.toHaveAttribute('aria-rowcount', rowsWithHeader)
})

test('the long dead are set apart in both charts, and their bar filters the table', async () => {
  const failing = await failingDestinations()
  const olderThan = (days) => failing.filter((row) => row.failingSince < Date.now() - days * DAY_MS).length
  const recent = failing.length - olderThan(7)
  await expect(panel(page, 'Retry intervals')).toContainText(
    `${recent} destinations have been failing for under a week`,
  )
  await expect(panel(page, 'Failure timeline')).toContainText(`At least ${recent} failures began in the last week`)
  await expect(panel(page, 'Failure timeline')).toContainText(`Not drawn: ${olderThan(7)} destinations`)

  const longDead = chart('Older failures by age').getByRole('button', { name: 'Over a month' })
  await longDead.press('Enter')
  await expect(page.getByRole('table', { name: 'Destinations' })).toHaveAttribute(
    'aria-rowcount',
    `${olderThan(30) + 1}`,
  )
  await longDead.press('Enter')
})

test('the brush zooms the failure timeline, by the pointer and by the keys', async () => {
  const timeline = chart('Failures that began and ended')
  const firstSlot = async () => {
    await timeline.press('Home')
    return announced(timeline).textContent()
  }
  const whole = await firstSlot()
  const handle = page.getByRole('slider', { name: 'Zoom' }).first()
  await handle.press('ArrowRight')
  await expect.poll(firstSlot).not.toBe(whole)

  const [from, to] = await Promise.all([handle.boundingBox(), page.getByRole('slider').last().boundingBox()])
  await page.mouse.move(from.x + 4, from.y + 8)
  await page.mouse.down()
  await page.mouse.move(to.x - 10, from.y + 8, { steps: 3 })
  await page.mouse.up()
  // A week has slots of three hours, which all end on the hour.
  await expect.poll(firstSlot).toMatch(/to \d\d:(01|05|15)\. Began/)
  await expect(panel(page, 'Failure timeline')).not.toContainText('in the last week')
  await expectLegible(timeline)

  // A new reading leaves the handles where they are.
  const zoomedAt = (await handle.boundingBox()).x
  const [{ id }] = await invoke('homeservers.list')
  await invoke('homeservers.reset', { id, servers: [(await failingDestinations())[1].server] })
  await expect(panel(page, 'Failure timeline')).toContainText('and 1 ended')
  expect(Math.abs((await handle.boundingBox()).x - zoomedAt)).toBeLessThan(12)

  await page.getByRole('button', { name: 'Reset zoom' }).click()
  await expect(page.getByLabel('Time range')).toBeFocused()
  await expect(panel(page, 'Failure timeline')).toContainText('in the last week')
  await expect.poll(async () => (await handle.boundingBox()).x).toBeLessThan(zoomedAt - 100)
})

test('charts on one time axis share their cursor', async () => {
  const charts = [chart('Failures that began and ended'), chart('Failing destinations over time')]
  const lines = charts.map((one) => one.locator('.recharts-reference-line-line'))
  await charts[0].hover({ position: { x: 200, y: 60 } })
  await expect(lines[1]).toHaveAttribute('x1', await lines[0].getAttribute('x1'))
  await expect(charts[1]).toContainText(/failing\d+/)
  await page.mouse.move(0, 0)
  await expect(lines[1]).toHaveCount(0)
})

test('the failure timeline lists who began failing, and a reset leaves its past alone', async () => {
  const timeline = chart('Failures that began and ended')
  await page.getByLabel('Time range').selectOption('Day')
  await expectCursor(timeline)
  await expectLegible(timeline)
  await expect(timeline.getByRole('img', { name: 'Not seen' })).toBeVisible()

  const [{ id }] = await invoke('homeservers.list')
  const failing = await failingDestinations()
  const stepBackToBeginning = async () => {
    await page.keyboard.press('End')
    do await page.keyboard.press('ArrowLeft')
    while (/Began: 0/.test(await announced(timeline).textContent()))
    return /^.*Began: \d+/.exec(await announced(timeline).textContent())[0]
  }
  const before = await stepBackToBeginning()
  await page.keyboard.press('Enter')
  const list = page.getByRole('table', { name: 'Began or ended' })
  const link = list.getByRole('link', { name: failing[0].server, exact: true })
  await expect(link).toHaveAttribute('href', new RegExp(`/server/${failing[0].server}\\?realm=demo`))
  await expectAccessible(page)

  await invoke('homeservers.reset', { id, servers: [failing[0].server] })
  await expect(list.getByRole('row', { name: failing[0].server }).first()).toContainText('Ended')
  await tabTo(timeline)
  await expect(announced(timeline)).toContainText(before)

  await timeline.click({ position: { x: 60, y: 60 } })
  await expect(link).toBeHidden()
})

test("a destination's backoff has its next attempts, marked as projected", async () => {
  const [{ id }] = await invoke('homeservers.list')
  const { destinations } = await invoke('homeservers.get', { id })
  await goTo(page, `/server/${destinations.find((row) => row.retryIntervalMs > 0).server}?realm=demo`)
  const backoff = chart("The homeserver's retry interval over time")
  await expectCursor(backoff)
  await expect(announced(backoff)).toContainText(/^Later attempt.*Projected/)
  await expectLegible(backoff)
})

test('a waterfall moves from lane to lane', async () => {
  await goTo(page, '/server/no-dns.example?realm=demo&check=1')
  const waterfall = chart('Timing of each step')
  await expectCursor(waterfall)
  await page.keyboard.press('Home')
  await expect(announced(waterfall)).toContainText('.well-known')
})
