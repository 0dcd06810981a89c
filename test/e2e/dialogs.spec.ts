import { expect, test } from '@playwright/test'
import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { openWorld } from '../pairs/world.ts'
import { expectAccessible, goTo, launchElectron, launchServe, switchOffWatch } from '../support/app.ts'
import { filesHolding } from '../support/files.ts'
import { matrixRequest } from '../support/matrix-user.ts'
import { lacks } from '../support/programs.ts'
import { scratchDir } from '../support/scratch.ts'

test.skip(lacks('The sign-in and key dialogs', 'synapse'))

let world, own, peer, member, closedRoom, joinedRoom, app, page
test.beforeAll(async () => {
  world = await openWorld()
  ;[own, peer] = await Promise.all([world.add(), world.add()])
  member = await own.register('member')
  const acl = { allow: ['*'], deny: [own.serverName.replace(/:\d+$/, '')] }
  const closed = await peer.admin.createRoom({ initial_state: [{ type: 'm.room.server_acl', content: acl }] })
  closedRoom = `https://matrix.to/#/${closed}?via=${peer.serverName}`
  joinedRoom = await own.admin.createRoom({ name: 'Team' })
  await member.join(joinedRoom)
  await peer.admin.join(joinedRoom, own.serverName)
  await peer.admin.members(joinedRoom)
  await member.send(joinedRoom, 'hello')
})
test.afterAll(() => world?.close())
test.afterEach(async () => {
  const errors = app?.errors ?? []
  await app?.close()
  app = null
  expect(errors).toEqual([])
})

const dialog = () => page.getByRole('dialog')
const button = (name, within = page) => within.getByRole('button', { name, exact: true })
const answer = () => page.getByTestId('answer')
const openRoom = (room) => goTo(page, `/room?${new URLSearchParams({ id: room })}`)

async function open(launch, options = {}) {
  app = await launch({ ...options, settings: { ...world.settings, ...options.settings } })
  page = app.page
  await app.resize(1024, 700)
}

async function newToken({ name, password }) {
  const body = { type: 'm.login.password', user: name, password }
  return (await matrixRequest(`${own.clientUrl}/_matrix/client/v3/login`, 'POST', { body })).access_token
}

const revoke = (token) => matrixRequest(`${own.clientUrl}/_matrix/client/v3/logout`, 'POST', { token, body: {} })

async function signInWith(token) {
  const credentials = { kind: 'token', token }
  expect(await app.invoke('rooms.signIn', { address: own.clientUrl, credentials })).toMatchObject({ ok: true })
  await switchOffWatch(app)
}

async function submitToken(token) {
  await dialog().getByText('Access token', { exact: true }).click()
  await dialog().getByPlaceholder('syt_…').fill(token)
  await button('Sign in', dialog()).click()
}

const HOSTS = [
  { host: 'the desktop app', launch: launchElectron, needs: ['electron', 'display'] },
  { host: 'fedlens serve', launch: launchServe, needs: ['chromium'] },
]

for (const { host, launch, needs } of HOSTS) {
  test.describe(`in ${host}`, () => {
    test.skip(lacks(`The dialogs in ${host}`, ...needs))

    test("takes an admin of the room's homeserver, and nobody else, and diagnoses again", async () => {
      await open(launch)
      await signInWith(member.token)
      await openRoom(joinedRoom)
      await button('Sign in as an admin…').click()
      const address = dialog().getByLabel('Server name or URL')
      await expect(address).toHaveValue(own.clientUrl)
      await submitToken(member.token)
      await expect(dialog().getByRole('alert')).toContainText('not a server admin')

      await address.fill(peer.clientUrl)
      await submitToken(peer.admin.token)
      await expect(dialog().getByRole('alert')).toContainText(`leads to ${peer.serverName}, not to ${own.serverName}`)
      expect((await app.invoke('homeservers.list')).value).toEqual([])
      await expectAccessible(page)

      await address.fill(own.clientUrl)
      await submitToken(own.admin.token)
      await expect(dialog()).toBeHidden()
      await expect(page.getByText(`as ${own.admin.id}`)).toBeVisible()
      await expect(button('Sign in as an admin…')).toBeHidden()
    })

    test('asks a user, and then an admin, for a new sign-in when the token is revoked', async () => {
      await open(launch)
      for (const user of [member, own.admin]) {
        const token = await newToken(user)
        await app.invoke('rooms.signOut')
        await signInWith(token)
        await revoke(token)
        await openRoom(joinedRoom)
        await expect(page.getByRole('alert')).toContainText('does not know this access token')
        await expect(page.getByRole('alert').getByText(/admin's/)).toHaveCount(user === member ? 0 : 1)

        await button('Sign in again…').click()
        await expect(dialog().getByLabel('Server name or URL')).toHaveValue(own.clientUrl)
        await dialog().getByText('Password', { exact: true }).click()
        await expect(dialog().getByLabel('User name')).toHaveValue(user.id)
        await dialog().locator('[name=password]').fill(user.password)
        await button('Sign in', dialog()).click()
        await expect(page.getByRole('heading', { level: 1 })).toHaveText('Team')
        await expect(page.getByText(`as ${user.id}`)).toBeVisible()
        await goTo(page, '/')
      }
    })

    test("signs in again on a destination's page, and stays there", async () => {
      await open(launch)
      await signInWith(own.admin.token)
      await goTo(page, '/homeserver/1')
      await page.getByRole('link', { name: peer.serverName }).click()
      await app.invoke('homeservers.disconnect', { id: 1 })
      await button('Sign in…').click()
      await button('Cancel', dialog()).click()
      await expect(dialog()).toBeHidden()
      await button('Sign in…').click()
      await submitToken(own.admin.token)
      await expect(page.getByRole('table', { name: 'Rooms' })).toContainText('Team')
      await expect(page.getByRole('heading', { level: 1 })).toHaveText(peer.serverName)
    })

    test('replaces a key of Settings that is refused, by its path', async () => {
      await open(launch)
      await app.invoke('settings.update', { origin: own.serverName, signingKeyFile: peer.signingKeyFile })
      await signInWith(member.token)
      await openRoom(closedRoom)
      await button('Choose the signing key…', page.getByRole('alert')).click()
      const field = dialog().getByLabel('Signing key file')
      await expect(field).toHaveValue(peer.signingKeyFile)
      await field.press('Enter')
      await expect(dialog().getByRole('alert')).toContainText(`is not one that ${own.serverName} publishes`)
      await expectAccessible(page)

      await field.fill(own.signingKeyFile)
      await field.press('Enter')
      await expect(answer()).toContainText(`the room's server ACL denies ${own.serverName}`)
    })

    test('takes a key file for a wake, uses it for a room too, and writes no copy that can be read', async () => {
      const TMPDIR = scratchDir()
      await open(launch, { env: { TMPDIR } })
      await signInWith(own.admin.token)
      await goTo(page, '/homeserver/1/wake')
      await button('Choose the signing key…').click()
      await dialog().locator('input[type=file]').setInputFiles(own.signingKeyFile)
      await button('Use this key').click()
      await expect(page.getByText(`is the one that ${own.serverName} publishes`)).toBeVisible()

      await openRoom(closedRoom)
      await expect(answer()).toContainText(`the room's server ACL denies ${own.serverName}`)
      const seed = readFileSync(own.signingKeyFile, 'utf8').trim().split(' ').at(-1)
      expect([TMPDIR, app.dataDir].flatMap((folder) => filesHolding(folder, seed))).toEqual([])
      const byPath = await app.invoke('signingKey.verify', { homeserverId: 1, key: { path: own.signingKeyFile } })
      expect(byPath.ok).toBe(true)
      expect(JSON.stringify(await app.invoke('inputs.read', { handle: byPath.value }))).not.toContain(seed.slice(0, 12))
    })
  })
}

test('reads the saved token file again, but sends it to no other address', async () => {
  test.skip(lacks('Naming files by their paths', 'electron', 'display'))
  const [tokenFile, token] = [path.join(scratchDir(), 'admin.token'), await newToken(own.admin)]
  writeFileSync(tokenFile, token)
  await open(launchElectron)
  await goTo(page, '/homeserver/connect')
  await page.getByLabel('Server name or URL').fill(own.clientUrl)
  await page.getByText('Token file').click()
  await page.getByRole('main').locator('input[type=file]').setInputFiles(tokenFile)
  await button('Sign in').click()
  await expect(page.getByText('Connected', { exact: true })).toBeVisible()
  await revoke(token)
  await button('Refresh').click()

  await button('Sign in…').click()
  // Any earlier, and Fedlens would take the new token by itself.
  writeFileSync(tokenFile, own.admin.token)
  await expect(dialog()).toContainText(tokenFile)
  await dialog().getByLabel('Server name or URL').fill(own.url)
  await button('Sign in', dialog()).click()
  await expect(dialog().getByRole('alert')).toContainText('only to the address that it was given for')
  await dialog().getByLabel('Server name or URL').fill(own.clientUrl)
  await button('Sign in', dialog()).click()
  await expect(page.getByText('Connected', { exact: true })).toBeVisible()
})
