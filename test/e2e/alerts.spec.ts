import { expect, test } from '@playwright/test'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { asDiscord } from '../support/alert-services.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { startDesktopSession } from '../support/desktop-session.ts'
import { filesHolding } from '../support/files.ts'
import { lacks } from '../support/programs.ts'
import { startPair } from '../support/synapse-pair.ts'

test.skip(lacks('Alerts in the window', 'window'))

const SECRET = 'aSecretOfTheWebhook'
const NO_DESKTOP = { DBUS_SESSION_BUS_ADDRESS: 'disabled:' }

let window, discord, cleanUps
test.beforeEach(async () => {
  const messages = []
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, 'http://test')
    const unknown = { status: 404, body: { message: 'Unknown Webhook' } }
    const asked = { headers: request.headers, query: url.searchParams, body: await text(request) }
    const { status = 200, body } = url.pathname.endsWith(SECRET) ? asDiscord(asked) : unknown
    if (body.content) messages.push(body.content)
    response.writeHead(status).end(JSON.stringify(body))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  discord = { url: `http://127.0.0.1:${server.address().port}/api/webhooks/1/${SECRET}`, messages }
  cleanUps = [() => server.close().closeAllConnections()]
})
test.afterEach(async () => {
  await window?.close()
  await Promise.all(cleanUps.map((cleanUp) => cleanUp()))
})

async function fillDiscord(page, url) {
  await goTo(page, '/settings')
  await page.getByRole('button', { name: 'Add a channel…' }).click()
  const dialog = page.getByRole('dialog')
  await dialog.getByText('Discord').click()
  await dialog.getByLabel('Webhook URL').fill(url)
  return dialog
}

test('a channel is tested, saved, and asked for again where nothing could keep it', async () => {
  test.skip(process.platform !== 'linux', 'Only Linux can be without a keychain.')
  window = await launchApp({ env: NO_DESKTOP })
  const dialog = await fillDiscord(window.page, `${discord.url}-mistyped`)
  await dialog.getByRole('button', { name: 'Send a test' }).click()
  await expect(dialog.getByRole('alert')).toContainText('it answered 404 (Unknown Webhook)')
  await expectAccessible(window.page)

  await dialog.getByLabel('Webhook URL').fill(discord.url)
  await window.page.goBack()
  await window.page.getByRole('link', { name: 'Unsaved changes' }).click()
  await expect(dialog.getByLabel('Webhook URL')).toHaveValue(discord.url)
  expect(await window.page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).not.toContain(SECRET)
  await expect(dialog.getByRole('alert')).toHaveCount(0)
  await dialog.getByRole('button', { name: 'Send a test' }).click()
  await expect(dialog.getByRole('status')).toContainText('The test alert was accepted')
  expect(discord.messages).toEqual([expect.stringContaining('This is a test')])
  await expect(dialog).toContainText('has no keychain')
  await dialog.getByLabel('Webhook URL').press('Enter')

  const row = () => window.page.getByRole('group', { name: /^Discord: 127/ })
  await expect(row()).toContainText('Kept only until Fedlens closes')
  await expect(window.page.getByText('Settings saved')).toHaveCount(0)
  await row().getByRole('button', { name: 'Send a test' }).click()
  await expect(row()).toContainText('Last sent')
  expect(discord.messages).toHaveLength(2)

  const matrix = { kind: 'matrix', homeserver: 'http://127.0.0.1:9', room: 'https://matrix.to/#/!a:b.test?via=c.test' }
  async function expectMatrixFilledIn(button) {
    const { page } = window
    await page
      .getByRole('group', { name: /^Matrix/ })
      .getByRole('button', { name: button })
      .click()
    await expect(page.getByLabel("The account's homeserver")).toHaveValue(matrix.homeserver)
    await expect(page.getByLabel('Room', { exact: true })).toHaveValue(matrix.room)
    await expect(page.getByLabel("The account's access token")).toHaveValue('')
    await page.getByRole('button', { name: 'Cancel' }).click()
  }
  await window.invoke('alerts.save', { id: null, channel: { ...matrix, token: SECRET }, mayKeepPlain: false })
  await expectMatrixFilledIn('Change…')
  await window.close()
  expect(filesHolding(window.dataDir, SECRET)).toEqual([])

  window = await launchApp({ env: NO_DESKTOP, dataDir: window.dataDir })
  await window.page.getByRole('link', { name: 'Settings: Alerts are not reaching Discord' }).click()
  await expect(row()).toContainText('Enter the secret again')
  await expectAccessible(window.page)
  await expectMatrixFilledIn('Enter it again…')
  await row()
    .getByRole('button', { name: /^Remove/ })
    .click()
  await window.page.getByRole('dialog').getByRole('button', { name: 'Remove' }).click()
  await expect(row()).toHaveCount(0)
  expect(window.errors).toEqual([])
})

test('a connected Synapse with undelivered messages is shown, announced, and followed until it has delivered', async () => {
  test.skip(lacks('Watching a Synapse in the window', 'synapse'))
  const pair = await startPair()
  cleanUps.push(pair.stop)
  const { a, b, alice, rooms } = pair
  await pair.outage(rooms.slice(0, 2), 'missed')
  await b.restart()

  window = await launchApp({ settings: pair.settings })
  const { page, invoke } = window
  await invoke('alerts.save', { id: null, channel: { kind: 'discord', url: discord.url }, mayKeepPlain: false })
  await invoke('homeservers.connect', { address: a.clientUrl, credentials: { kind: 'token', token: alice.token } })
  await goTo(page, '/watch')
  const row = page.getByRole('list', { name: 'Watched homeservers' })
  await row.getByRole('button', { name: 'Check now' }).click()
  await expect(page.getByTestId('answer')).toHaveText(`${a.serverName} has undelivered messages.`)
  await expect(row).toContainText('undelivered in 2 rooms')
  await expect.poll(() => discord.messages).toEqual([expect.stringContaining('is still backing off')])
  await expectAccessible(page)

  await row.getByRole('link', { name: 'Diagnose' }).click()
  await expect(page.getByRole('heading', { level: 1 })).toContainText(b.serverName)
  await invoke('homeservers.reset', { id: 1, servers: [b.serverName] })
  await expect.poll(() => pair.bob.messages(rooms[1])).toContain('missed')
  await goTo(page, '/watch')
  await row.getByRole('button', { name: 'Check now' }).click()
  await expect(row).toContainText(`${a.serverName} reached ${b.serverName} in its last test.`)
  await expect.poll(() => discord.messages.at(-1)).toContain('has caught up with')

  await row.getByRole('switch', { name: 'Watch' }).click()
  await expect(row).toContainText('is not being watched')
  expect(window.errors).toEqual([])
})

test('a notification that the desktop refuses is not lost in silence', async () => {
  test.skip(lacks("A notification's failure", 'electron', 'display'))
  window = await launchApp()
  // As macOS answers an unsigned app.
  await window.inMain(({ Notification }) => {
    Notification.isSupported = () => true
    Notification.prototype.show = function () {
      setImmediate(() => this.emit('failed', {}, 'UNErrorDomain error 1.'))
    }
  })
  await window.invoke('watch.add', { servers: ['127.0.0.1:9'] })
  await expect(window.page.getByRole('alert').filter({ hasText: 'UNErrorDomain error 1' })).toBeVisible()
  await expect(window.page.getByRole('listitem').filter({ hasText: 'not reaching the desktop' })).toBeVisible()
})

test("the desktop's test tells a running notification service from none, and a keyring encrypts a channel", async () => {
  test.skip(lacks("The desktop's services", 'electron', 'display', 'dbus', 'keyring', 'dunst'))
  const session = await startDesktopSession()
  cleanUps.push(session.stop)
  const desktop = () => window.page.getByRole('group', { name: 'This desktop' })

  window = await launchApp({ env: session.env })
  const dialog = await fillDiscord(window.page, discord.url)
  await expect(dialog).toContainText("Kept encrypted, with this computer's keychain")
  await dialog.getByRole('button', { name: 'Save' }).click()
  await desktop().getByRole('button', { name: 'Send a test' }).click()
  await expect(desktop()).toContainText('Last sent')
  expect(await session.notifications()).toEqual([expect.stringContaining('This is a test')])
  await window.close()
  expect(filesHolding(window.dataDir, SECRET)).toEqual([])

  window = await launchApp({ env: session.env, dataDir: window.dataDir })
  expect(await window.invoke('alerts.test', { to: 1 })).toMatchObject({ ok: true })
  await window.close()

  window = await launchApp({ env: NO_DESKTOP, dataDir: window.dataDir })
  await goTo(window.page, '/settings')
  await expect(window.page.getByRole('group', { name: /^Discord/ })).toContainText("without this computer's keychain")
  await desktop().getByRole('button', { name: 'Send a test' }).click()
  await expect(desktop()).toContainText('A notification service must be running')
})
