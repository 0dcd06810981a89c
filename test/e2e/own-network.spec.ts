import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { expectCounts, expectStatus, panel } from '../support/sweep-screen.ts'

const LIVE = Array.from({ length: 120 }, (_, index) => ({ name: `s${index}.test` }))
const DEAD = ['gone.test', 'lost.test'].map((name) => ({ name, fault: 'connect.refused' }))

let ui, lab
test.beforeEach(async () => {
  test.skip(lacks("This computer's own network in the window", 'window'))
  lab = await startLab([...LIVE, ...DEAD])
  ui = await launchApp({ settings: { ...lab.settings, rate: 20 } })
})
test.afterEach(async () => {
  await Promise.all([ui?.close(), lab?.close()])
  expect(ui?.errors ?? []).toEqual([])
})

const call = async (name, input) => (await ui.invoke(name, input)).value

async function sweep(servers) {
  const { id } = await call('sweeps.start', {
    name: 'Room',
    targets: servers.map(({ name }) => ({ server: name, hintMs: 0 })),
  })
  await goTo(ui.page, `/sweeps/${id}`)
}

test('a sweep says why it waits, gets through, and charts the pause', async () => {
  const { page } = ui
  // The resolver breaks half-way, however long the window takes to show the sweep.
  const asked = new Set()
  lab.dns.override = ({ name }) => {
    if (LIVE.some((server) => server.name === name)) asked.add(name)
    return asked.size > LIVE.length / 2 ? [{ name, type: 'SERVFAIL' }] : undefined
  }
  await sweep(LIVE)
  await expect(page.getByTestId('count-reachable')).not.toHaveText('0')
  await expect(page.getByText("Paused. This network's DNS fails")).toBeVisible()
  await expectAccessible(page)
  lab.dns.override = () => undefined

  await expectStatus(page, 'Finished')
  await expectCounts(page, { reachable: LIVE.length, unreachable: 0 })
  await expect(page.getByText(/The DNS resolver failed even for .*Choose another resolver/)).toHaveCount(1)
  await page.getByRole('tab', { name: 'Pace' }).click()
  await expect(panel(page, 'Pace').getByRole('img', { name: 'Paused' })).toBeVisible()
  await expectAccessible(page)
})

test('schedules are forgotten for one server, and for a sweep', async () => {
  const { page } = ui
  const scheduleOf = async (server) => (await call('history.get', { server, realm: 'own' })).schedule
  await sweep([LIVE[0], ...DEAD])
  await expectStatus(page, 'Finished')

  await goTo(page, '/server/gone.test')
  await page.getByRole('button', { name: 'Forget schedule' }).click()
  await expect(page.getByText('Next attempt', { exact: true })).toBeHidden()
  expect([await scheduleOf('gone.test'), await scheduleOf('lost.test')]).toMatchObject([null, { failures: 1 }])

  await goTo(page, '/sweeps/1')
  await page.getByRole('button', { name: 'More actions' }).click()
  await page.getByRole('menuitem', { name: 'Forget retry schedules' }).click()
  await page.getByRole('dialog').getByRole('button', { name: 'Forget' }).click()
  await expect(page.getByText('Forgot 1 retry schedule.')).toBeVisible()
  expect(await scheduleOf('lost.test')).toBeNull()
})
