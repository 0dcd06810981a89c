import { expect, test } from '@playwright/test'
import { DAY_MS } from '../../shared/basics/time.ts'
import { expectAccessible, goTo, launchApp, primaryButtons, switchOffWatch } from '../support/app.ts'
import { failingRow, insertDestinations } from '../support/destinations.ts'
import { lacks } from '../support/programs.ts'
import { startPair } from '../support/synapse-pair.ts'

test.skip(lacks('The way to the next step', 'window', 'synapse'))
test.describe.configure({ mode: 'serial' })

let pair, app, page
test.beforeAll(async () => {
  pair = await startPair()
  const longAgo = Date.now() - 400 * DAY_MS
  const dead = Array.from({ length: 40 }, (_, index) => failingRow(`dead-${index}.test`, { failure_ts: longAgo }))
  insertDestinations(pair.a, dead)
  await pair.outage(pair.rooms.slice(0, 2), 'missed')
  ;[app] = await Promise.all([launchApp({ settings: pair.settings }), pair.b.restart()])
  page = app.page
  await app.resize(1024, 700)
  const signIn = { address: pair.a.clientUrl, credentials: { kind: 'token', token: pair.alice.token } }
  await app.invoke('homeservers.connect', signIn)
  await switchOffWatch(app)
})
test.afterAll(() => Promise.all([app?.close(), pair?.stop()]))
test.afterEach(() => expect(app.errors).toEqual([]))

const answer = () => page.getByTestId('answer')
const sidebar = (name) => page.getByRole('navigation').getByRole('link', { name, exact: true })
const primary = () => primaryButtons(page.getByRole('main'))

test('lists undelivered messages on Start and in the sidebar, with the network down too', async () => {
  const { b } = pair
  await page.evaluate(() => dispatchEvent(new Event('offline')))
  const concerns = page.getByRole('region', { name: 'Needs attention' }).getByRole('listitem')
  await expect(concerns).toHaveText([new RegExp(`^Messages for ${b.serverName} are undelivered in 2 rooms`)])
  await expect(sidebar('My homeserver')).toHaveAccessibleDescription('1 thing needs attention')
  await expectAccessible(page)

  await sidebar('My homeserver').click()
  await expect(answer()).toHaveText(`Messages to ${b.serverName} are undelivered in 2 rooms.`)
  await expect(primary()).toHaveText(['Triage 41 failing'])
  const backlog = page.getByRole('group', { name: 'Rooms delivered and undelivered' })
  await expect(backlog).toContainText(`${b.serverName}Undelivered in 2 rooms`)
  await expect(backlog.locator('.recharts-rectangle')).toHaveAttribute('name', 'Undelivered')
  await page.getByLabel('Search destinations').fill(`https://matrix.to/#/@bob:${b.serverName}`)
  await expect(page.getByRole('table', { name: 'Destinations' }).getByRole('link')).toHaveText([b.serverName])
})

test("opens a destination's old link as the server's page, which claims nothing untested", async () => {
  const { a, b } = pair
  await goTo(page, `/homeserver/1/destination?name=${encodeURIComponent(b.serverName)}`)
  await expect(answer()).toHaveText(
    `${a.serverName} is backing off from ${b.serverName}, with undelivered messages in 2 rooms. Fedlens has not tested whether ${b.serverName} answers now.`,
  )
  expect(page.url()).toContain(`#/server/${b.serverName}`)
  await expect(primary()).toHaveText(['Check'])
})

test('goes from a pasted user ID to a reset and delivered messages in three clicks', async () => {
  const { a, b, bob, rooms, rowOfB } = pair
  await goTo(page, '/')
  await expect(page.getByRole('textbox', { name: 'Server name' })).toBeFocused()
  await app.copy(`@bob:${b.serverName}`)
  await page.keyboard.press('ControlOrMeta+V')

  await primary().click()
  await expect(answer()).toHaveText(
    `${b.serverName} answers, but ${a.serverName} is backing off from ${b.serverName}, with undelivered messages in 2 rooms.`,
  )
  await expect(primary()).toHaveText(['Reset…'])
  await expectAccessible(page)
  // Looking has changed nothing.
  expect((await rowOfB()).retry_interval).toBeGreaterThan(0)
  expect(await bob.messages(rooms[0])).not.toContain('missed')

  await primary().click()
  await page.getByRole('dialog').getByRole('button', { name: 'Reset', exact: true }).click()

  await expect(answer()).toContainText(`${b.serverName} has caught up`)
  // Synapse accepts a transaction before it has processed its events.
  for (const room of rooms.slice(0, 2)) await expect.poll(() => bob.messages(room)).toContain('missed')
  await expect(page.getByRole('main')).toContainText('2 of 2 rooms delivered')
  await expect(primary()).toHaveText(['Test both directions'])
  await expect(sidebar('My homeserver')).toHaveAccessibleDescription('')
  await expectAccessible(page)
})

test("watches the admin's own server, and offers a wake once that has turned green", async () => {
  const { a } = pair
  await goTo(page, `/server/${a.serverName}?check=1`)
  await expect(answer()).toContainText(`Other servers can reach ${a.serverName}`)
  await expect(primary()).toHaveText(['Test outbound'])

  await a.stop()
  await page.getByRole('switch', { name: 'Watch' }).click()
  await expect(sidebar('Watch')).toHaveAccessibleDescription('1 thing needs attention')
  await expect(answer()).toContainText(`${a.serverName} failed when it was last tried`)

  await a.restart()
  await primary().click()
  await expect(answer()).toContainText(`${a.serverName} answers again`)
  await expect(primary()).toHaveText(['Wake other servers…'])
  await expectAccessible(page)
  await page.getByRole('switch', { name: 'Watch' }).click()
  await expect(sidebar('Watch')).toHaveAccessibleDescription('')
  await primary().click()
  await expect(page.getByRole('tab', { name: 'Wake' })).toHaveAttribute('aria-selected', 'true')
})
