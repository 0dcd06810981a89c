import { expect, test } from '@playwright/test'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { matrixRequest } from '../support/matrix-user.ts'
import { lacks } from '../support/programs.ts'
import { startSshd } from '../support/sshd.ts'
import { startSynapse } from '../support/synapse.ts'

test.skip(lacks('Connecting through SSH', 'window', 'synapse', 'sshd'))

let synapse, sshd, app
test.afterAll(() => Promise.all([app?.close(), sshd?.stop(), synapse?.stop()]))

test('connects through SSH, past a host key and the login limit, and closes the tunnel after it', async () => {
  const rc_login = { address: { per_second: 0.003, burst_count: 1 } }
  synapse = await startSynapse({ serverName: 'home.test', config: { rc_login } })
  const admin = await synapse.registerAdmin()
  const body = { type: 'm.login.password', user: admin.name, password: admin.password }
  await matrixRequest(`${synapse.clientUrl}/_matrix/client/v3/login`, 'POST', { body })
  sshd = await startSshd([new URL(synapse.clientUrl).port])
  app = await launchApp({ env: sshd.env, settings: { timeoutSeconds: 60 } })
  await app.resize(1024, 700)
  const { page } = app
  const button = (name) => page.getByRole('button', { name, exact: true })
  const [address, host] = [page.getByLabel('Server name or URL'), page.getByLabel('SSH host')]

  await goTo(page, '/homeserver/connect')
  await address.fill(synapse.clientUrl)
  await host.fill('unknown')
  await page.getByText('Password', { exact: true }).click()
  await page.getByLabel('User name').fill(admin.name)
  await page.getByLabel('Admin password').fill(admin.password)
  await button('Sign in').click()
  await expect(page.getByRole('alert')).toContainText('Host key verification failed')
  await expect(page.getByRole('alert').locator('pre')).toHaveText('ssh unknown')
  await expectAccessible(page)

  await host.fill('box')
  await button('Sign in').click()
  await expect(page.getByText('The homeserver limits logins with a password')).toBeVisible()
  await expectAccessible(page)
  await button('Use a token').click()
  await expect.poll(sshd.running).toEqual([])
  await expect(page.getByRole('alert')).toHaveCount(0)

  async function connectWithToken() {
    await page.getByText('Access token', { exact: true }).click()
    await page.getByLabel('Admin access token').fill(admin.token)
    await button('Sign in').click()
    await expect(page.getByRole('dialog')).toBeHidden()
    await expect(page.getByText(`from ${synapse.clientUrl} through SSH to box`)).toBeVisible()
    expect(sshd.running()).not.toEqual([])
  }
  await connectWithToken()
  await expectAccessible(page)

  await button('Homeservers').click()
  await page.getByRole('menuitem', { name: 'Sign out' }).click()
  await expect.poll(sshd.running).toEqual([])
  await button('Sign in…').click()
  await expect(address).toHaveValue(synapse.clientUrl)
  await expect(host).toHaveValue('box')
  await connectWithToken()

  expect(app.errors).toEqual([])
  await app.close()
  app = null
  await expect.poll(sshd.running).toEqual([])
})
