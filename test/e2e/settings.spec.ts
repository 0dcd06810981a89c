import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { expect, test } from '@playwright/test'
import { CertificateAuthority } from '../../electron/features/demo/lab/certificates.ts'
import { expectAccessible, goTo, launchApp, launchServe } from '../support/app.ts'
import { root } from '../support/cli.ts'
import { hasShell, lacks } from '../support/programs.ts'
import { scratchDir } from '../support/scratch.ts'

const authority = new CertificateAuthority()
const bundle = path.join(scratchDir(), 'authority.pem')
writeFileSync(bundle, authority.rootPem + authority.keyPem)

let ui
test.afterEach(async () => {
  await ui?.close()
  expect(ui?.errors ?? []).toEqual([])
  ui = undefined
})

const stored = async () => (await ui.invoke('settings.get')).value.settings
const expectScheme = (scheme) => expect(ui.page.locator('html')).toHaveAttribute('data-mantine-color-scheme', scheme)
const chooseTheme = (label) => ui.page.getByRole('radiogroup', { name: 'Theme' }).getByText(label).click()

test("the window takes paths from the system's dialog, and keeps its theme", async () => {
  test.skip(lacks('Settings in the Electron window', 'electron', 'display'))
  const { inMain, page, dataDir } = (ui = await launchApp())
  // A test's display has nobody to answer the dialog.
  const answerDialog = (filePaths) =>
    inMain(({ dialog }, paths) => {
      dialog.showOpenDialog = async () => ({ canceled: paths.length === 0, filePaths: paths })
    }, filePaths)
  await goTo(page, '/settings')
  await answerDialog([bundle])
  await page.getByRole('button', { name: 'Choose a certificate file' }).click()
  await expect(page.getByLabel('Extra trusted certificates')).toHaveValue(bundle)
  await answerDialog([])
  await page.getByRole('button', { name: 'Choose a signing key' }).click()

  await chooseTheme('Dark')
  await expectScheme('dark')
  await expect.poll(stored).toMatchObject({ theme: 'dark', caFile: null })
  await page.getByRole('button', { name: 'Save' }).click()
  await expect.poll(stored).toMatchObject({ theme: 'dark', caFile: bundle, signingKeyFile: null })
  await ui.close()

  ui = await launchApp({ dataDir })
  const native = () =>
    ui.inMain(({ BrowserWindow, nativeTheme }) => [
      nativeTheme.themeSource,
      BrowserWindow.getAllWindows()[0].getBackgroundColor(),
    ])
  expect(await native()).toEqual(['dark', '#15171C'])
  await goTo(ui.page, '/settings')
  await expectScheme('dark')
  await chooseTheme('Light')
  await expect.poll(native).toEqual(['light', '#F7F8FA'])
  await chooseTheme('System')
  await expectAccessible(ui.page)
})

test('a browser uploads certificates without their key, and is sent the theme with the page', async () => {
  test.skip(lacks('Settings in a browser', 'chromium'))
  const { page, url, dataDir } = (ui = await launchServe())
  await goTo(page, '/settings')
  await page.locator('input[type=file]').setInputFiles(path.join(root, 'LICENSE'))
  await expect(page.getByText(/^LICENSE contains no PEM certificate/)).toBeVisible()
  await page.locator('input[type=file]').setInputFiles(bundle)
  await page.getByRole('button', { name: 'Save' }).click()
  await expect(page.getByText('Settings saved')).toBeVisible()
  const copy = await page.getByLabel('Extra trusted certificates').inputValue()
  expect(copy.startsWith(dataDir)).toBe(true)
  expect(readFileSync(copy, 'utf8').match(/BEGIN [A-Z ]+/g)).toEqual(['BEGIN CERTIFICATE'])
  await expect(page.getByRole('button', { name: 'Choose a signing key' })).toHaveCount(0)

  await chooseTheme('Dark')
  await expect.poll(async () => (await fetch(url)).text()).toContain('data-mantine-color-scheme="dark"')
  await page.reload()
  await expect(page.getByRole('radio', { name: 'Dark' })).toBeChecked()
})

test('Help opens the manual, whose every page, link and picture works', async () => {
  test.skip(lacks('The manual', 'window'))
  const { chooseMenu, page, resize } = (ui = await launchApp())
  await resize(1024, 700)
  await page.getByRole('main').getByRole('heading').first().waitFor()
  await (hasShell ? chooseMenu('Manual') : goTo(page, '/help'))
  const pages = page.getByRole('navigation', { name: 'Pages of the manual' }).getByRole('link')
  await expect(pages).toHaveCount(
    // With the README and the changelog.
    2 + readdirSync(path.join(root, 'docs')).filter((name) => name.endsWith('.md')).length,
  )
  await expectAccessible(page)

  const [places, links] = [new Set(), new Set()]
  for (const link of await pages.all()) {
    await link.click()
    await expect(link).toHaveAttribute('aria-current', 'page')
    const seen = await page.getByRole('article').evaluate(async (article) => {
      const all = (selector) => [...article.querySelectorAll(selector)]
      await Promise.all(all('img').map((picture) => picture.decode()))
      return {
        places: [location.hash, ...all('[id]').map(({ id }) => `${location.hash}?at=${id.replace('manual-', '')}`)],
        links: all('a').map((each) => each.getAttribute('href')),
      }
    })
    seen.places.forEach((place) => places.add(place))
    seen.links.forEach((each) => links.add(each))
  }
  expect(links.size).toBeGreaterThan(20)
  // Only a browser links to the web.
  const leadsSomewhere = (link) => places.has(link) || (!hasShell && /^https?:/.test(link))
  expect([...links].filter((link) => !leadsSomewhere(link))).toEqual([])

  await goTo(page, '/help/watch')
  await page.getByRole('article').getByRole('link', { name: 'quick', exact: true }).click()
  await expect(page.getByRole('heading', { name: 'Depths' })).toBeInViewport()
  await goTo(page, '/help/sweeps')
  await expect(page.getByRole('article').getByRole('img', { name: /demo room/ })).toBeVisible()
  await expect(page.getByRole('cell', { name: '--order hints|listed', exact: true })).toBeVisible()
})

test('settings are checked and kept, and a damaged database is announced', async () => {
  test.skip(lacks('Settings', 'window'))
  const dataDir = scratchDir()
  writeFileSync(path.join(dataDir, 'fedlens.db'), 'not a database, though long enough to be taken for one'.repeat(20))
  const { page, resize } = (ui = await launchApp({ dataDir }))
  await expect(page.getByText('The database was damaged')).toBeVisible()
  await resize(1024, 700)
  await goTo(page, '/settings')
  await expect(page.getByLabel('DNS resolver')).toBeDisabled()

  await page.getByLabel('Keep history for').fill('30')
  await goTo(page, '/sweeps')
  await page.reload()
  await page.getByRole('link', { name: 'Unsaved changes' }).click()
  await expect(page.getByLabel('Keep history for')).toHaveValue('30')
  await expect(page.getByRole('button', { name: 'Save' })).toBeInViewport()
  await page.getByLabel('Extra trusted certificates').fill(path.join(dataDir, 'absent.pem'))
  await page.keyboard.press('Enter')
  await expect(page.getByText('there is no such file')).toBeInViewport()
  expect((await stored()).retentionDays).toBe(90)
  await expectAccessible(page)

  await page.getByLabel('Extra trusted certificates').fill('')
  await page.keyboard.press('Enter')
  await expect(page.getByText('Settings saved')).toBeVisible()
  await ui.close()
  ui = await launchApp({ dataDir })
  await goTo(ui.page, '/settings')
  await expect(ui.page.getByLabel('Keep history for')).toHaveValue('30')
})

test("a proxy's password has a field of its own, and is never shown again", async () => {
  test.skip(lacks('Settings in a browser', 'chromium'))
  const { page, dataDir } = (ui = await launchServe())
  await goTo(page, '/settings')
  const [address, password] = [page.getByLabel('Proxy', { exact: true }), page.getByLabel('Proxy password')]
  await expect(address).toBeVisible()
  await expect(password).toHaveCount(0)
  await address.fill('http://me:opensesame@127.0.0.1:9')
  await page.getByRole('button', { name: 'Save' }).click()
  await expect(address).toHaveValue('http://me@127.0.0.1:9')
  await expect(page.getByText('Kept only until Fedlens closes.')).toBeVisible()

  await password.fill('another one')
  await address.fill('http://me:opensesame@127.0.0.1:9')
  await goTo(page, '/sweeps')
  await page.getByRole('link', { name: 'Unsaved changes' }).click()
  await expect(password).toHaveValue('another one')
  expect(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).not.toMatch(/another|opensesame/)
  await address.fill('http://me@127.0.0.1:9')
  await page.getByLabel('Keep the secret unencrypted').check()
  await expectAccessible(page)
  await page.getByRole('button', { name: 'Save' }).click()
  await expect(page.getByText('Kept unencrypted, in a file')).toBeVisible()
  await expect(password).toHaveValue('')
  await expect(page.getByText('not saved yet')).toHaveCount(0)
  expect(readFileSync(path.join(dataDir, 'proxy-password'), 'utf8')).toBe('http://me:another%20one@127.0.0.1:9/')
  await address.fill('http://me@127.0.0.1:10')
  await expect(page.getByText('only for the old address')).toBeVisible()
})
