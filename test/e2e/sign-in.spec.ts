import { expect, test } from '@playwright/test'
import { expectAccessible, goTo, launchElectron, launchServe } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { browse, startSynapseWithMas } from '../support/sign-in-services.ts'

test.skip(lacks('Signing in through the browser', 'synapse'))

let mas, app
test.beforeAll(async () => void (mas = await startSynapseWithMas()))
test.afterEach(() => app?.close())
test.afterAll(() => mas?.stop())

const button = (name) => app.page.getByRole('button', { name, exact: true })

async function pressSignIn() {
  await goTo(app.page, '/homeserver')
  await app.page.getByLabel('Server name or URL').fill(mas.synapse.clientUrl)
  await button('Sign in').click()
}

test("one button opens the system's browser, for an ordinary user and for an admin", async () => {
  test.skip(lacks("The system's browser", 'electron', 'display'))
  app = await launchElectron()
  const { page, inMain } = app
  await inMain(({ shell }) => {
    globalThis.opened = []
    shell.openExternal = async (url) => void globalThis.opened.push(url)
  })
  async function openedLink() {
    await expect.poll(() => inMain(() => globalThis.opened.length)).toBe(1)
    return inMain(() => globalThis.opened.pop())
  }

  mas.browserUser = 'member'
  await pressSignIn()
  expect(await browse(await openedLink())).toContain('Denied by the policy')
  await expect(page.getByText('mas-cli manage promote-admin')).toBeVisible()
  await expectAccessible(page)
  await button('Sign in without admin rights').click()
  expect(await browse(await openedLink())).toContain('You can close this tab')
  await expect(page.getByText('You are signed in as @member:mas.test, and can diagnose rooms')).toBeVisible()
  await page.getByRole('link', { name: 'Diagnose a room' }).click()
  await page.getByRole('textbox').fill(await mas.member.createRoom({ name: 'Team' }))
  await page.keyboard.press('Enter')
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Team')

  mas.browserUser = 'admin'
  await pressSignIn()
  await browse(await openedLink())
  await expect(page.getByText('Connected', { exact: true })).toBeVisible()
  const token = mas.issued.at(-1)
  expect(await mas.isLive(token)).toBe(true)
  await button('Homeservers').click()
  await page.getByRole('menuitem', { name: 'Sign out' }).click()
  await expect.poll(() => mas.isLive(token)).toBe(false)
  expect(app.errors).toEqual([])
})

test('the page of `fedlens serve` shows a link and a code', async () => {
  test.skip(lacks('A device code in the page', 'chromium'))
  app = await launchServe()
  mas.browserUser = 'admin'
  await pressSignIn()
  const link = await app.page.getByRole('link', { name: /^Open 127/ }).getAttribute('href')
  await browse(link, { code: await app.page.locator('pre').first().innerText() })
  await expect(app.page.getByText('Connected', { exact: true })).toBeVisible()
})
