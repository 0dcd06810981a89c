import { expect, test } from '@playwright/test'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { createServer } from 'node:http'
import path from 'node:path'
import { startLab } from '../../electron/lab/lab.ts'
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

test('a token is sealed by the keyring, serves after a restart, and is useless without the keyring', async () => {
  const tokensSent = []
  api = createServer(({ headers }, response) => {
    if (headers.authorization) tokensSent.push(headers.authorization)
    response.end(JSON.stringify({ user_id: '@admin:home.test', destinations: [], rooms: [], total: 0 }))
  })
  await once(api.listen(0, '127.0.0.1'), 'listening')

  window = await launchApp({ env: session.env })
  const { dataDir } = window
  await goTo(window.page, '/homeserver')
  await window.page.getByLabel('Server name or URL').fill(`http://127.0.0.1:${api.address().port}`)
  await window.page.getByLabel('Admin access token').fill(TOKEN)
  await window.page.keyboard.press('Enter')
  await expect(window.page.getByTestId('answer')).toBeVisible()
  await expect(window.page.getByText(/token is kept encrypted, with/)).toBeVisible()
  await window.close()
  expect(readdirSync(path.join(dataDir, 'tokens'))).toHaveLength(1)
  expect(filesHolding(dataDir, TOKEN)).toEqual([])

  async function reopen(env) {
    tokensSent.length = 0
    window = await launchApp({ dataDir, env })
    await goTo(window.page, '/homeserver')
  }

  await reopen({ DBUS_SESSION_BUS_ADDRESS: 'disabled:', XDG_CURRENT_DESKTOP: 'GNOME' })
  await expect(window.page.getByText("cannot be read without this computer's keychain")).toBeVisible()
  expect(tokensSent).toEqual([])
  await window.close()

  await reopen(session.env)
  await expect.poll(() => tokensSent).toContain(`Bearer ${TOKEN}`)
})

test("a watched server's failure reaches the desktop's notification service", async () => {
  lab = await startLab([{ name: 'a.test', fault: 'tls.expired' }])
  window = await launchApp({ env: session.env, settings: { ...lab.settings, timeoutSeconds: 60 } })
  await goTo(window.page, '/watch?add=a.test')
  await window.page.getByLabel('Servers to watch').press('Enter')
  await expect.poll(session.notifications).toEqual([expect.stringContaining('a.test is down. Certificate expired.')])
})
