import { expect, test } from '@playwright/test'
import { CODES } from '../../shared/findings/codes.ts'
import { deliver } from '../pairs/truth.ts'
import { openWorld } from '../pairs/world.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { until } from '../support/until.ts'

test.skip(lacks('The Room screen', 'window', 'synapse'))
test.describe.configure({ mode: 'serial' })

const NAME = '<img src=x onerror=alert(1)> Garden'

let world, own, peer, user, app, page
test.beforeAll(async () => {
  world = await openWorld()
  ;[own, peer] = await Promise.all([world.add(), world.add()])
  user = await own.register('user')
  app = await launchApp({ settings: world.settings })
  page = app.page
  await app.resize(1024, 700)
})
test.afterAll(async () => {
  await app?.close()
  await world?.close()
})
test.afterEach(() => expect(app.errors).toEqual([]))

const button = (name) => page.getByRole('button', { name, exact: true })
const region = (name) => page.getByRole('region', { name })
const answer = () => page.getByTestId('answer')
const settled = () => expect(button('Diagnose again')).toBeVisible()

async function pasteOnStart(text) {
  await goTo(page, '/')
  await app.copy(text)
  await page.getByLabel('Server name').press('ControlOrMeta+V')
  await button('Diagnose the room').click()
}

async function signIn(token) {
  await page.getByLabel('Server name or URL').fill(own.clientUrl)
  await page.getByText('Access token', { exact: true }).click()
  await page.getByPlaceholder('syt_…').fill(token)
  await button('Sign in').click()
}

async function chooseKey(signingKeyFile) {
  await page.getByRole('dialog').locator('input[type=file]').setInputFiles(signingKeyFile)
  await button('Use this key').click()
}

test("goes from a link on Start, through an ordinary user's sign-in and the key, to the cause", async () => {
  const acl = { allow: ['*'], deny: [own.serverName.replace(/:\d+$/, '')] }
  const room = await peer.admin.createRoom({ name: NAME, initial_state: [{ type: 'm.room.server_acl', content: acl }] })
  await pasteOnStart(`https://matrix.to/#/${room}?via=${peer.serverName}`)
  await expect(answer()).toContainText('Sign in to the homeserver')
  await expectAccessible(page)

  await signIn(user.token)
  await expect(answer()).toContainText('an ACL or a ban cannot be seen')
  await expect(page.getByRole('heading', { level: 1 })).toHaveText(NAME)
  await expect(page.locator('main img')).toHaveCount(0)
  await expect(page.getByText('Inconclusive')).toBeVisible()
  await expectAccessible(page)

  await button('Choose the signing key…').click()
  await chooseKey(peer.signingKeyFile)
  await expect(page.getByRole('alert')).toContainText(`is not one that ${own.serverName} publishes`)
  await chooseKey(own.signingKeyFile)
  await expect(answer()).toContainText(
    `${user.id} cannot join this room: the room's server ACL denies ${own.serverName}`,
  )
  await expect(region(CODES['room.acl-denies'].title)).toContainText('Server is banned from room')
  await expect(page.getByRole('main')).not.toContainText(/--\w/)
  await expectAccessible(page)
  expect(await user.rooms()).toEqual([])
})

test('shows who lacks a message, and a reset delivers it', async () => {
  const room = await own.admin.createRoom({ name: 'Team', room_alias_name: 'team' })
  await user.join(room)
  await peer.admin.join(room, own.serverName)
  await peer.admin.members(room)
  await deliver(own, peer, room)
  await peer.stop()
  const event = await user.send(room, 'a private word')
  await until(async () => (await own.backoffs()).length > 0)
  await peer.restart()

  await pasteOnStart(`#team:${own.serverName}`)
  await expect(answer()).toContainText('Only an admin can see')
  await button('Sign in as an admin…').click()
  await signIn(own.admin.token)
  await expect(answer()).toContainText('1 of 3 members, on 1 server, is not getting your messages')
  await settled()

  await page.getByLabel('Message', { exact: true }).fill(`https://matrix.to/#/${room}/${event}`)
  await button('Trace it').click()
  await expect(answer()).toContainText(`does not have this message: ${peer.serverName}`)
  await settled()
  await expect(region('Who has this message').getByRole('row', { name: peer.serverName })).toContainText('Missing it')
  await expectAccessible(page)

  await button('Reset 1 that answered…').click()
  await page.getByRole('dialog').getByRole('button', { name: 'Reset' }).click()
  await expect(answer()).toContainText('This message is on every server in the room')
  await expect(page.getByRole('main')).not.toContainText('a private word')
})

test('leads from an alias with the wrong server to the room, and shows the age of the answer', async () => {
  await peer.admin.createRoom({ name: 'Orchard', room_alias_name: 'orchard' })
  await pasteOnStart(`#orchard:matrix.${peer.serverName}`)
  await expect(region(CODES['room.alias-not-found'].narrower.wrongServer)).toBeVisible()
  await expect(page.locator('header time')).toBeVisible()
  await expectAccessible(page)
  await page.locator('main [data-variant=filled]').click()
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Orchard')
})

test("finds a room's hints by its alias, at their old address too", async () => {
  await goTo(page, '/homeserver/1/rooms')
  await page.getByLabel('Search rooms').fill('nothing')
  await expect(page.getByText('No room matches')).toBeVisible()
  await page.getByLabel('Search rooms').fill(`#team:${own.serverName}`)
  await expect(page.getByRole('row', { name: 'Team' }).getByRole('button', { name: 'Save hints' })).toBeVisible()
  await expectAccessible(page)
})

test('sweeps a demo room, filters its servers, and triages only those', async () => {
  await goTo(page, '/room')
  await page.getByRole('link', { name: 'Servers that are behind' }).click()
  await expect(answer()).toContainText(/^\d+ of 256 members, on \d+ servers, are not getting your messages/)
  await settled()
  const failing = Number(/on (\d+) servers/.exec(await answer().textContent())[1])
  await page.getByRole('button', { name: /^Backing off: / }).click()
  await expect(page.getByRole('table', { name: 'Servers' })).toHaveAttribute('aria-rowcount', String(failing + 1))
  await expectAccessible(page)

  await page.getByRole('group', { name: /each sized by its members/ }).press('End')
  const last = await page.getByRole('tooltip').locator('b').textContent()
  await page.keyboard.press('Enter')
  await expect(page.getByLabel('Find a server')).toHaveValue(last)

  await button(`Triage its ${failing} failing servers`).click()
  await expect(page.getByText(new RegExp(`of ${failing} failing destinations answered`))).toBeVisible()
  await expect(page.getByText('Triage of Gardening')).toBeVisible()

  await page.goBack()
  await button('Sweep the room').click()
  await expect(page.getByRole('button', { name: /^Unreachable: / })).toBeVisible()
  await expect(page.getByRole('button', { name: /^Reset \d+ that answered/ })).toBeVisible()
})
