import { expect, test } from '@playwright/test'
import { CODES } from '../../shared/findings/codes.ts'
import { ServerStatus } from '../../shared/status/result.ts'
import { acquaint } from '../pairs/truth.ts'
import { openWorld } from '../pairs/world.ts'
import { expectAccessible, goTo, launchApp, switchOffWatch } from '../support/app.ts'
import { lacks } from '../support/programs.ts'

test.skip(lacks('Both directions, on the Server screen', 'window', 'synapse'))
test.describe.configure({ mode: 'serial' })

let world, own, peer, room, app, page
test.beforeAll(async () => {
  world = await openWorld()
  ;[own, peer] = await Promise.all([world.add(), world.add()])
  room = await acquaint(own, peer)
  await own.restartWith({ ip_range_whitelist: [] })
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
const arrow = (from, to) => page.getByRole('listitem', { name: `From ${from.serverName} to ${to.serverName}` })
const badge = () => page.locator('main header [data-state]')
const wasAsked = (synapse) => synapse.log().includes('fedlens.nobody')

test('goes from a green check, through "Test outbound", to the cause and its fix', async () => {
  await goTo(page, '/')
  await page.getByLabel('Server name').fill(own.serverName)
  await button('Check a server').click()
  await expect(answer()).toContainText('Outbound federation was not tested')
  await expect(page.getByLabel('The other server')).toHaveValue('matrix.org')
  expect([wasAsked(own), wasAsked(peer)]).toEqual([false, false])
  await expectAccessible(page)

  await page.getByLabel('The other server').fill(`@friend:${peer.serverName}`)
  await button('Test outbound').click()
  await expect(answer()).toContainText(`${own.serverName} cannot reach ${peer.serverName}`)
  await expect(arrow(own, peer)).toContainText('Broken')
  await expect(arrow(peer, own)).toContainText('Works')
  await expect(region('Capabilities').getByRole('listitem').last()).toHaveText(/^Outbound\s*Broken/)
  await expect(region(CODES['outbound.unreachable'].title)).toContainText(
    /blocks by default[^]*docker exec[^]*systemctl/,
  )
  await expect(page.getByRole('main')).not.toContainText(/--yes|--homeserver/)
  await expectAccessible(page)
})

test('repeats the test that failed when it checks again, and keeps the fault in the copied report', async () => {
  const tests = async () =>
    (await app.invoke('status.get', { server: own.serverName, realm: 'own' })).value.pair.history
  await button('Check again').click()
  await expect.poll(tests).toHaveLength(1)
  await expect(badge()).toHaveText('Link broken')
  await expect(answer()).toContainText(`${own.serverName} cannot reach ${peer.serverName}`)

  // A check alone, as the command makes it, covers nothing of that.
  await app.invoke('check.run', { server: own.serverName, realm: 'own' })
  await page.reload()
  await expect(badge()).toHaveText('Link broken')
  await expect(page.getByRole('main')).not.toContainText('Outbound federation was not tested')
  await button('Copy report').click()
  await expect.poll(app.copied).toMatch(/^### Broken one way[^]*✗ Outbound: Broken[^]*`outbound\.unreachable`/)
  await goTo(page, '/server')
  await expect(region('Recently checked')).toContainText(`Link broken${own.serverName}`)
  await goTo(page, `/server/${own.serverName}`)
})

test("gives the homeserver's own reason to its admin, after saying what that does", async () => {
  await button('Sign in for the exact error…').click()
  await page.getByLabel('Server name or URL').fill(own.clientUrl)
  await page.getByText('Access token', { exact: true }).click()
  await page.getByLabel('Admin access token').fill(own.admin.token)
  await button('Sign in').click()
  await page
    .getByRole('dialog', { name: /^Get the exact error/ })
    .getByRole('button', { name: 'Cancel' })
    .click()
  await expect(region('Both directions')).toContainText('had no backoff')
  await switchOffWatch(app)

  // With a homeserver connected, a check of any other server draws both directions.
  await goTo(page, `/server/${peer.serverName}?check=1`)
  await expect(region('Both directions')).toContainText(`${own.serverName} had no backoff for ${peer.serverName}`)
  await expect(arrow(own, peer)).toContainText('Broken')

  await button('Get the exact error…').click()
  await expect(page.getByRole('dialog')).toContainText('Each failure starts a backoff, which Fedlens resets at once.')
  await expect(page.getByRole('dialog')).toContainText('a row such as 2130706946:443')
  await button('Cancel').click()
  expect(own.log().includes('client/v3/keys/query')).toBe(false)
  await button('Get the exact error…').click()
  await button('Ask, and undo the backoff').click()
  await expect(answer()).toContainText(`${own.serverName} blocks the address of ${peer.serverName}`)
  await expect(region(CODES['outbound.blocked-address'].title)).toContainText('ip_range_whitelist:\n  - "127.0.0.1"')
  expect(await own.backoffs()).toEqual([])

  await page.reload()
  await page.getByText('Earlier tests of these two').click()
  await expect(page.getByText('though this computer can')).toHaveCount(4)
  await expectAccessible(page)
})

test('shows the same fault on Start, in the sidebar and on Watch', async () => {
  const fault = `${own.serverName} blocks the address of ${peer.serverName}`
  await goTo(page, '/watch')
  await expect(page.getByRole('list', { name: 'Watched homeservers' })).toContainText(fault)
  await page.getByRole('navigation').getByRole('link', { name: 'Start' }).click()
  await expect(region('Needs attention').getByRole('listitem')).toHaveText([new RegExp(fault)])
  await expect(page.getByRole('link', { name: 'My homeserver', exact: true })).toHaveAccessibleDescription(
    '1 thing needs attention',
  )
  await expectAccessible(page)
  await region('Needs attention').getByRole('link').click()
  await expect(answer()).toContainText(fault)
})

test('offers no reset after a triage that only this computer passes, and leads to the cause', async () => {
  await own.admin.send(room, 'held back')
  await expect.poll(() => own.backoffs()).toEqual([peer.serverName])
  await app.invoke('homeservers.refresh', { id: 1 })
  await goTo(page, '/homeserver/1/triage')
  await button('Triage 1 failing').click()
  await expect(page.getByRole('alert')).toContainText('A reset would not help')
  await expect(page.getByRole('button', { name: /^Reset \d+ that/ })).toHaveCount(0)
  await expectAccessible(page)

  await page.getByRole('link', { name: 'Find the cause' }).click()
  await expect(region('Both directions')).toContainText('undelivered messages: 1 of 1')
})

test('turns green once it is fixed', async () => {
  await own.restartWith({ ip_range_whitelist: ['127.0.0.1'] })
  await own.reset(peer)
  await button('Check again').click()
  await expect(answer()).toHaveText(`${own.serverName} and ${peer.serverName} reach each other.`)
  const { value } = await app.invoke('status.get', { server: own.serverName, realm: 'own' })
  expect(ServerStatus.parse(value).faults).toEqual([])
})

test('says on Watch and on Start at once that the homeserver has stopped, and that it is back', async () => {
  await app.invoke('watch.switchHomeserver', { id: 1, isOn: true })
  await goTo(page, '/watch')
  await own.stop()
  await button('Check now').click()
  await expect(answer()).toHaveText(`Fedlens cannot read the admin API of ${own.serverName}.`)
  await expect(page.getByRole('main')).not.toContainText(`reached ${peer.serverName}`)
  await goTo(page, `/server/${own.serverName}`)
  await expect(badge()).toHaveText('Not answering')

  await own.restart()
  await button('Check again').click()
  await expect(answer()).toContainText(/reach/)
  await goTo(page, '/')
  await expect(region('Needs attention')).toContainText('No fault is known')
  await switchOffWatch(app)
})

test('has a message ready where the fault is theirs, in the demo', async () => {
  await goTo(page, '/server')
  await page.getByRole('link', { name: 'friend.example' }).click()
  await button('Test outbound').click()
  await expect(region('Tell the admin of lapsed.example')).toContainText(/admin@lapsed\.example[^]*Hello\./)
  await expectAccessible(page)
})

test('cannot tell from here for a private address, and offers three next steps', async () => {
  // No resolver is ever asked about localhost, neither the system's nor a public one.
  const [local, other] = await Promise.all(
    [0, 1].map(async () => world.add({ name: await world.newName('localhost') })),
  )
  const second = await launchApp({ settings: { ...world.settings, dns: null, allowPrivate: false } })
  const [window, says] = [second.page, () => second.page.getByTestId('answer')]
  const click = (name) => window.getByRole('button', { name }).click()
  try {
    await goTo(window, `/server/${local.serverName}?check=1`)
    await expect(says()).toContainText('Cannot tell from here')
    await expect(window.getByRole('main')).not.toContainText(/--allow-private|--dns|Failing/)
    await expectAccessible(window)

    await click('Allow private addresses once')
    await expect(says()).toContainText('Other servers can reach')
    await click('Check again')
    await click('Ask another server…')
    await window.getByLabel('The other server').fill(other.serverName)
    await window.getByLabel('The other server').press('Enter')
    await expect(says()).toContainText('could not be tested')
    expect(wasAsked(other)).toBe(false)

    await click('Ask a public resolver')
    await expect(says()).toContainText('cannot federate: private address')
    // This computer's own view cannot end what the public one shows.
    await second.invoke('check.run', { server: local.serverName, realm: 'own', allowPrivate: true })
    await expect(says()).toContainText('The tests since then did not cover this')
    await click('Forget…')
    await window.getByRole('dialog').getByRole('button', { name: 'Forget' }).click()
    await expect(says()).not.toContainText('private address')
    expect(second.errors).toEqual([])
  } finally {
    await second.close()
  }
})
