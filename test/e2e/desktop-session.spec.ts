import { once } from 'node:events'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import path from 'node:path'
import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { goTo, launchApp } from '../support/app.ts'
import { startDesktopSession } from '../support/desktop-session.ts'
import { filesHolding } from '../support/files.ts'
import { lacks } from '../support/programs.ts'

test.skip(lacks("The desktop's keyring and notifications", 'electron', 'display', 'dbus', 'keyring', 'dunst'))

const TOKEN = 'syt_aSecretForTheKeyring'

let session, window, lab, api
test.beforeAll(async () => {
  session = await startDesktopSession()
})
test.afterEach(() => Promise.all([window?.close(), lab?.close(), api?.close().closeAllConnections()]))
test.afterAll(() => session?.stop())

const GNOME_WITHOUT_KEYRING = { DBUS_SESSION_BUS_ADDRESS: 'disabled:', XDG_CURRENT_DESKTOP: 'GNOME' }
const NO_DESKTOP = { DBUS_SESSION_BUS_ADDRESS: 'disabled:', XDG_CURRENT_DESKTOP: 'none', DESKTOP_SESSION: 'none' }
const BY_KEYCHAIN = /token is kept encrypted, with/

const tokensSent = []

async function open(env, dataDir) {
  await window?.close()
  tokensSent.length = 0
  window = await launchApp({ dataDir, env })
  await goTo(window.page, '/homeserver')
}

async function signIn(env) {
  api = createServer(({ headers }, response) => {
    if (headers.authorization) tokensSent.push(headers.authorization)
    response.end(JSON.stringify({ user_id: '@admin:home.test', destinations: [], rooms: [], total: 0 }))
  })
  await once(api.listen(0, '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${api.address().port}`

  await open(env)
  await window.page.getByLabel('Server name or URL').fill(url)
  await window.page.getByText('Access token', { exact: true }).click()
  await window.page.getByLabel('Admin access token').fill(TOKEN)
  await window.page.keyboard.press('Enter')
  await expect(window.page.getByTestId('answer')).toBeVisible()
  return { url, dataDir: window.dataDir }
}

test('a token is sealed by the keyring, serves after a restart, and is useless without the keyring', async () => {
  const { dataDir } = await signIn(session.env)
  await expect(window.page.getByText(BY_KEYCHAIN)).toBeVisible()
  await window.close()
  expect(readdirSync(path.join(dataDir, 'tokens'))).toHaveLength(1)
  expect(filesHolding(dataDir, TOKEN)).toEqual([])

  await open(GNOME_WITHOUT_KEYRING, dataDir)
  await expect(window.page.getByText("cannot be read without this computer's keychain")).toBeVisible()
  expect(tokensSent).toEqual([])

  await open(session.env, dataDir)
  await expect.poll(() => tokensSent).toContain(`Bearer ${TOKEN}`)
})

test("a token stays in memory where a GNOME desktop's keyring is not running", async () => {
  const { dataDir } = await signIn(GNOME_WITHOUT_KEYRING)
  await expect(window.page.getByText(/token is kept only in memory/)).toBeVisible()
  await window.close()
  expect(readdirSync(dataDir)).not.toContain('tokens')
})

test("a token under Chromium's built-in key opens, is not called protected, and moves to a keyring", async () => {
  const { url, dataDir } = await signIn(session.env)
  await expect(window.page.getByText(BY_KEYCHAIN)).toBeVisible()

  // As an earlier release left it: stored as "encrypted", and sealed by Chromium itself with that key.
  await open(NO_DESKTOP)
  const sealed = await window.inMain(
    ({ safeStorage }, text) => {
      safeStorage.setUsePlainTextEncryption(true)
      return Promise.resolve(
        (safeStorage.encryptStringAsync ?? safeStorage.encryptString).call(safeStorage, text),
      ).then(Array.from)
    },
    JSON.stringify({ url, sshHost: null, session: { token: TOKEN, isOurs: false } }),
  )
  const file = path.join(dataDir, 'tokens/1')
  writeFileSync(file, Buffer.from(sealed))
  expect(readFileSync(file, 'latin1')).toMatch(/^v10/)

  await open(GNOME_WITHOUT_KEYRING, dataDir)
  await expect(window.page.getByText(/saved token is not protected/)).toBeVisible()
  await expect(window.page.getByText(BY_KEYCHAIN)).toBeHidden()
  await expect.poll(() => tokensSent).toContain(`Bearer ${TOKEN}`)

  await open(session.env, dataDir)
  await expect(window.page.getByText(BY_KEYCHAIN)).toBeVisible()
  expect(readFileSync(file, 'latin1')).toMatch(/^v1[12]/)
  await expect.poll(() => tokensSent).toContain(`Bearer ${TOKEN}`)
})

test("a watched server's failure reaches the desktop's notification service", async () => {
  const earlier = await session.notifications()
  lab = await startLab([{ name: 'a.test', fault: 'tls.expired' }])
  window = await launchApp({ env: session.env, settings: { ...lab.settings, timeoutSeconds: 60 } })
  await goTo(window.page, '/watch?add=a.test')
  await window.page.getByLabel('Servers to watch').press('Enter')
  await expect
    .poll(session.notifications)
    .toEqual([expect.stringContaining('a.test is down. Certificate expired.'), ...earlier])
})
