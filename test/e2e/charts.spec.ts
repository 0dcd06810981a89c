import { expect, test } from '@playwright/test'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'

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
  const histogram = chart('Failing destinations by retry interval')
  await expectCursor(histogram)
  await expectLegible(histogram)
  await expect(histogram.locator('[data-bin]').nth(3)).toContainText('≤ 6hours')

  const table = page.getByRole('table', { name: 'Destinations' })
  await page.keyboard.press('Home')
  for (let bin = 0; bin < 3; bin++) await page.keyboard.press('ArrowRight')
  const [, backingOff, due] = /^1 to 6 hours\D+(\d+)\D+(\d+)$/.exec(await announced(histogram).textContent())
  await page.keyboard.press('Enter')
  const rowsWithHeader = String(Number(backingOff) + Number(due) + 1)
  await expect(table).toHaveAttribute('aria-rowcount', rowsWithHeader)
  await histogram.locator('[data-selected]').click()
  await expect(table).not.toHaveAttribute('aria-rowcount', rowsWithHeader)
})

test('the failure timeline lists who began failing, and a reset leaves its past alone', async () => {
  const timeline = chart('Failing destinations over time')
  await page.getByLabel('Time range').selectOption('Day')
  await expectCursor(timeline)
  await expectLegible(timeline)
  await expect(timeline.getByRole('img', { name: 'Not seen' })).toBeVisible()

  const [{ id }] = await invoke('homeservers.list')
  const { destinations } = await invoke('homeservers.get', { id })
  const failing = destinations.filter((row) => row.failingSince).sort((a, b) => b.failingSince - a.failingSince)
  const stepBackToBeginning = async () => {
    await page.keyboard.press('End')
    do await page.keyboard.press('ArrowLeft')
    while (/Began failing: 0/.test(await announced(timeline).textContent()))
    return announced(timeline).textContent()
  }
  const before = await stepBackToBeginning()
  await page.keyboard.press('Enter')
  const list = page.getByRole('table', { name: 'Began failing' })
  const link = list.getByRole('link', { name: failing[0].server, exact: true })
  await expect(link).toHaveAttribute('href', new RegExp(`/server/${failing[0].server}\\?realm=demo`))
  await expectAccessible(page)

  await invoke('homeservers.reset', { id, servers: [failing[0].server] })
  await expect(list.getByRole('row', { name: failing[0].server }).first()).toContainText('Ended')
  await tabTo(timeline)
  await expect(announced(timeline)).toHaveText(before)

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
