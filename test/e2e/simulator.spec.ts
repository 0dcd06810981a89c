import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { DAY_MS } from '../../shared/basics/time.ts'
import { OUTAGE_DEFAULTS } from '../../shared/simulator/scenarios.ts'
import { formatMilestone } from '../../shared/simulator/summary.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { runCli } from '../support/cli.ts'
import { lacks } from '../support/programs.ts'

test.skip(lacks('The Simulator screen', 'window'))

let fedlens, page

test.beforeEach(async () => {
  fedlens = await launchApp()
  page = fedlens.page
  await fedlens.resize(1024, 700)
  await page.getByRole('link', { name: 'Simulator' }).press('Enter')
})

test.afterEach(async () => {
  await fedlens.close()
  expect(fedlens.errors).toEqual([])
})

const box = (name) => page.getByRole('textbox', { name, exact: true })
const cellsOf = (name) => page.getByRole('row', { name }).getByRole('cell')
const row = ({ p50, p90, p99, all }, count) => [
  ...[p50, p90, p99, all].map(formatMilestone),
  count.toLocaleString('en'),
]

async function enter(values) {
  for (const [name, text] of Object.entries(values)) await box(name).fill(text)
  await page.keyboard.press('Enter')
}

test("an outage shows the command line's figures under each remedy", async () => {
  await expect(page.getByTestId('answer')).toContainText('After 2 d down')
  await expect(page.getByText('Simulated', { exact: true })).toBeVisible()
  for (const name of ['Servers back', 'Catch-up', 'Retry intervals']) {
    await expect(page.getByRole('region', { name }).locator('.recharts-area-curve')).toHaveCount(4)
  }
  await expectAccessible(page)

  await enter({ 'Down for': '12h', Servers: '200', Seed: '9', 'Longest interval': '2h' })
  const flags = '--duration 12h --servers 200 --seed 9 --max-retry-interval 2h --json'
  const { json } = await runCli(['simulate', 'outage', ...flags.split(' ')])
  await page.getByRole('radio', { name: 'Do nothing' }).focus()
  for (const run of json.runs.filter(({ policy }) => policy === 'synapse')) {
    await expect(cellsOf('Synapse')).toHaveText(row(run.backMs, run.notBack))
    await page.keyboard.press('ArrowRight')
  }
})

test('a linear policy and a mistyped value are refused with the reason, and nothing typed is lost', async () => {
  await enter({ 'Down for': '3 weeks or so' })
  await expect(box('Down for')).toHaveAccessibleDescription(/Like 90m or 2d/)

  await enter({ 'Down for': '3h', Multiplier: '1' })
  await expect(page.getByRole('alert')).toContainText(/linear policy.*MSC4136/)
  await expectAccessible(page)

  await enter({ Multiplier: '3' })
  await expect(page.getByTestId('answer')).toContainText('After 3 h down')
})

test('the window and the main process answer while a long simulation runs', async () => {
  await enter({ Servers: '50,000', 'Down for': '30d', 'Messages a day': '100' })
  await expect(page.getByText('Simulating…')).toBeVisible()
  expect(await fedlens.invoke('sweeps.list')).toEqual({ ok: true, value: [] })
  await expect(page.getByText('Simulating…')).toBeVisible()

  await page.getByRole('button', { name: 'Defaults' }).click()
  await expect(page.getByTestId('answer')).toContainText('After 2 d down')
})

test('leaving the screen abandons a long simulation', async () => {
  await expect(page.getByTestId('answer')).toContainText('After 2 d down')
  const input = { ...OUTAGE_DEFAULTS, servers: 50_000, outageMs: 30 * DAY_MS, messagesPerDay: 100 }
  const run = fedlens.invoke('simulator.outage', input)
  // Once a later command is answered, the simulation has begun.
  await fedlens.invoke('app.info')
  await page.getByRole('link', { name: 'Watch' }).click()
  expect(await run).toMatchObject({ ok: false, error: { code: 'refused' } })
})

test('a join compares hints, in a generated room or a recorded one', async () => {
  const servers = [{ name: 'a.test' }, { name: 'b.test' }, { name: 'dead.test', fault: 'connect.refused' }]
  const lab = await startLab(servers)
  const options = { dataDir: fedlens.dataDir, input: servers.map(({ name }) => name).join('\n') }
  await runCli(['sweep', '-', '--timeout', '60', ...lab.flags], options).finally(() => lab.close())

  await goTo(page, '/simulator/join')
  const { json } = await runCli(['simulate', 'join', '--json'])
  for (const [index, name] of ['With hints', 'Without hints', 'Hints that lie'].entries()) {
    await expect(cellsOf(name)).toHaveText(row(json.runs[index].reachedMs, json.runs[index].deadAttempts))
  }
  await expectAccessible(page)

  await page.getByRole('combobox', { name: 'Room' }).selectOption('1')
  await page.getByRole('button', { name: 'Simulate', exact: true }).click()
  await expect(page.getByTestId('answer')).toContainText(/has no hints.*2 live servers/)
  await expect(page.getByRole('rowheader')).toHaveText(['Without hints'])

  await page.getByRole('checkbox', { name: 'Assume hints' }).check()
  await page.getByRole('button', { name: 'Simulate', exact: true }).click()
  await expect(cellsOf('Assumed hints').last()).toHaveText('1')
  await expectAccessible(page)
})
