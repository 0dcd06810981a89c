import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { THOROUGH_RISK, THOROUGH_SENDS } from '../../shared/check/report.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { thoroughRequests } from '../support/thorough.ts'

test.skip(lacks('Capabilities, on the Server screen', 'window'))

let lab, app, page
test.beforeAll(async () => {
  lab = await startLab([
    { name: 'good.test' },
    { name: 'own.test' },
    { name: 'decodes.test', fault: 'proxy.rewrites-path' },
    { name: 'partial.test', fault: 'http.route-missing' },
  ])
  app = await launchApp({ settings: { ...lab.settings, timeoutSeconds: 60 } })
  page = app.page
  await app.resize(1024, 700)
})
test.afterAll(async () => {
  await app?.close()
  await lab?.close()
})
test.afterEach(() => expect(app.errors).toEqual([]))

const capabilities = () => page.getByRole('region', { name: 'Capabilities' })
const capability = (label) =>
  capabilities()
    .getByRole('listitem')
    .filter({ hasText: new RegExp(`^${label}`) })
const nodes = () => page.getByRole('list', { name: /The path/ }).getByRole('listitem')
const button = (name) => page.getByRole('button', { name, exact: true })

async function check(server) {
  await goTo(page, `/server/${server}?check=1`)
  await expect(page.getByTestId('answer')).toContainText(server)
}

test('says only that the inbound routes answer, and that outbound was not tested', async () => {
  await check('good.test')
  await expect(capabilities().getByRole('listitem')).toHaveText([
    /^Messages\s*Route answers/,
    /^Joins\s*Route answers/,
    /^Invites\s*Route answers/,
    /^Encryption\s*Route answers/,
    /^Media\s*Route answers/,
    /^Outbound\s*Not tested/,
  ])
  await expect(capabilities().locator('.lucide-circle-check')).toHaveCount(0)
  await expect(page.getByRole('main')).not.toContainText(/nothing is wrong|--thorough/i)
  await expectAccessible(page)

  await check('decodes.test')
  await expect(capability('Joins')).toContainText('Broken')
  await expect(button('Check thoroughly…')).toHaveCount(0)
  await expectAccessible(page)
})

test('sends a thorough check only when asked, each time, after saying what it sends', async () => {
  const seen = lab.record()
  const untested = 'Large uploads and content filters were not tested.'
  const dialog = page.getByRole('dialog')
  await check('own.test')
  await expect(page.getByRole('region', { name: 'Not tested' })).toContainText(untested)

  await button('Check thoroughly…').click()
  for (const sentence of [...THOROUGH_SENDS, THOROUGH_RISK]) await expect(dialog).toContainText(sentence)
  await expectAccessible(page)
  await button('Cancel').click()
  await expect(dialog).toBeHidden()
  await expect(page.getByRole('region', { name: 'Not tested' })).toContainText(untested)
  expect(thoroughRequests(seen)).toEqual([])

  await button('Check thoroughly…').click()
  await button('Send and check').click()
  await expect(capabilities()).toContainText('This was a thorough check')
  expect(thoroughRequests(seen)).not.toEqual([])
  await expect(button('Check again')).toBeFocused()

  const later = lab.record()
  await page.reload()
  await expect(capabilities()).toContainText('This was a thorough check')
  await button('Check again').click()
  await expect(page.getByRole('region', { name: 'Not tested' })).toContainText(untested)
  expect(thoroughRequests(later)).toEqual([])
})

test('draws a warning with the same icon and colour in the path and in the timing', async () => {
  await check('partial.test')
  const inPath = nodes().filter({ has: page.getByText('Routes', { exact: true }) })
  const waterfall = page.getByRole('group', { name: 'Timing of each step' })
  const lane = waterfall.locator('> div', { hasText: 'Routes' })
  const lookOf = (place) =>
    place.getByRole('img', { name: 'Warning' }).evaluate((icon) => [icon.innerHTML, getComputedStyle(icon).color])
  expect(await lookOf(lane)).toEqual(await lookOf(inPath))
  await expect(waterfall.locator('.recharts-bar .recharts-rectangle').last()).toHaveAttribute('fill', /--warning-fill/)
})

test('keeps eight stages legible in the narrowest window and in a wide one', async () => {
  await check('partial.test')
  await expect(nodes()).toHaveCount(8)
  const rowsOfStops = () => nodes().evaluateAll((items) => new Set(items.map(({ offsetTop }) => offsetTop)).size)
  await app.resize(900, 700)
  await expect.poll(rowsOfStops).toBe(2)
  await app.resize(1280, 700)
  await expect.poll(rowsOfStops).toBe(1)
})
