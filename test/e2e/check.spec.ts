import { expect, test } from '@playwright/test'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { json } from '../../electron/features/demo/lab/server.ts'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'

const NAME = 'hs.test'
const MARKUP = '<img src=x onerror="document.title=1">'

test.skip(lacks('The Server screen', 'window'))

let lab, app, page
test.beforeAll(async () => {
  lab = await startLab()
  app = await launchApp({ settings: { ...lab.settings, timeoutSeconds: 60 } })
  page = app.page
  await app.resize(1024, 700)
})
test.afterAll(async () => {
  await app?.close()
  await lab?.close()
})
test.afterEach(() => expect(app.errors).toEqual([]))

const answer = () => page.getByTestId('answer')
const node = (label) =>
  page
    .getByRole('list', { name: /The path/ })
    .getByRole('listitem')
    .filter({ has: page.getByText(label, { exact: true }) })
const button = (name) => page.getByRole('button', { name, exact: true })

test('checks a broken server by keyboard, gives the fix, and shows what the repair changed', async () => {
  lab.set({ name: NAME, fault: 'well-known.invalid' })
  await goTo(page, '/server')
  await expect(page.getByText('No checks yet')).toBeVisible()
  await page.getByLabel('Server name').fill(`@admin:${NAME}`)
  await page.keyboard.press('Enter')

  await expect(answer()).toHaveText(`${NAME} cannot federate: invalid .well-known file.`)
  await expect(node('.well-known')).toHaveAttribute('data-state', 'failed')
  await expect(page.getByRole('region', { name: 'Invalid .well-known file' })).toContainText(
    'caches the wrong value for up to 1 d',
  )
  await expectAccessible(page)

  await button(`Copy https://${NAME}/.well-known/matrix/server`).press('Enter')
  await expect.poll(app.copied).toBe(`{"m.server": "matrix.${NAME}:443"}`)
  const file = json(200, JSON.parse(await app.copied()))
  await button('Copy report').press('Enter')
  await expect.poll(app.copied).toContain('#### Error: Invalid .well-known file (`well-known.invalid`)')

  // The repair is the copied fix. The keys are held back, to see the path while it fills in.
  const { promise: released, resolve: release } = Promise.withResolvers()
  const intercept = ({ path }) =>
    path.endsWith('/matrix/server') ? file : path.includes('/key/') ? released : undefined
  lab.set({ name: NAME, fault: 'well-known.invalid', intercept })
  await button('Check again').press('Enter')
  await expect(node('Keys')).toHaveAttribute('data-state', 'running')
  await expect(node('TLS')).toHaveAttribute('data-state', 'ok')
  await expect(node('/send')).toHaveAttribute('data-state', 'queued')
  release()

  await expect(answer()).toHaveText(`Other servers can reach ${NAME}. Outbound federation was not tested.`)
  await expect(button('Check again')).toBeFocused()
  const changes = page.getByRole('region', { name: 'What changed' })
  await expect(changes.getByRole('row', { name: /Delegation/ }).getByRole('cell')).toHaveText([
    'None',
    `matrix.${NAME}:443`,
  ])
  await expect(page.getByRole('region', { name: 'Endpoints' })).toContainText('ed25519:a_lab, signature valid')
  await expect(page.getByRole('region', { name: 'Failure timeline' })).toContainText('Invalid .well-known')
  await expectAccessible(page)

  await page.reload()
  await expect(changes).toBeVisible()
  await goTo(page, '/server')
  await expect(page.getByRole('region', { name: 'Recently checked' }).getByRole('link', { name: NAME })).toBeVisible()
  await expectAccessible(page)
})

test("holds back under a stated wait until told to check anyway, and shows a stranger's markup as text", async () => {
  lab.set({ name: 'busy.test', fault: 'http.rate-limited', retryAfterMs: 3_600_000 })
  await goTo(page, '/server/busy.test?check=1')
  await expect(answer()).toContainText('rate limited')
  await button('Check again').click()
  await expect(answer()).toContainText('asked Fedlens to wait')

  lab.set({ name: 'busy.test', software: { name: MARKUP, version: '1' } })
  await button('Check anyway').click()
  await expect(page.getByRole('region', { name: 'Endpoints' })).toContainText(MARKUP)
  await expect(page.locator('img[src="x"]')).toHaveCount(0)
})

test('asks the resolver that is chosen, and explains one that is no address', async () => {
  const other = await startLab()
  const { queries } = other.record()
  await goTo(page, '/server/unseen.test')
  await expect(page.getByText('Not checked yet')).toBeVisible()

  async function checkWith(resolver) {
    await page.getByRole('button', { name: /^Resolver/ }).click()
    await page.getByLabel('Another resolver').fill(resolver)
    await expectAccessible(page)
    await page.keyboard.press('Escape')
    await button('Check').click()
  }
  await checkWith('nowhere')
  await expect(page.getByRole('alert')).toContainText('"nowhere" is not a resolver\'s address')
  await checkWith(other.settings.dns)
  await expect(answer()).toContainText('no address in DNS')
  expect(queries).toContainEqual({ name: 'unseen.test', type: 'A' })
  await other.close()
})
