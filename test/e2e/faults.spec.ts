import { expect, test as base } from '@playwright/test'
import { TWO_SERVER_FAULTS } from '../pairs/faults.ts'
import { prepareOutboundFaults } from '../pairs/outbound-faults.ts'
import { openWorld } from '../pairs/world.ts'
import { launchApp, primaryButtons } from '../support/app.ts'
import { lacks } from '../support/programs.ts'

// With `beforeAll`, Playwright would give each worker a fixed run of rows, and the slow ones are neighbours.
const test = base.extend({
  shared: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, provide) => {
      const world = await openWorld()
      const config = { experimental_features: { msc1767_enabled: true } }
      const [home, peer] = await Promise.all([world.add(), world.add({ config }), prepareOutboundFaults(world)])
      await provide({ world, home, peer })
      await world.close()
    },
    { scope: 'worker' },
  ],
})

test.skip(lacks('From a symptom to its cause', 'window', 'synapse', 'nginx'))

const MAX_PRESSES = 10
/** These only repeat what is on screen. */
const LEADS_NOWHERE = /^(?:Check again|Diagnose again|Copy )/

/** What the window shows. In a dialog, only the dialog's own button counts. */
async function read(page) {
  const dialog = page.getByRole('dialog')
  const isAsking = (await dialog.count()) > 0
  const buttons = primaryButtons(isAsking ? dialog : page.getByRole('main'))
  const shown = await page.evaluate(() => {
    const main = document.querySelector('main')
    const finding = main.querySelector('[data-finding]')
    return {
      title: main.querySelector('h1')?.textContent,
      answer:
        main.querySelector('[data-testid=answer]')?.textContent || main.querySelector('[role=alert]')?.textContent,
      isBusy:
        document.querySelector('main header [data-state=running], [data-loading], main [role=progressbar]') !== null,
      code: finding?.dataset.finding,
      message: finding?.querySelector('p').textContent,
    }
  })
  return { ...shown, isAsking, buttons, labels: await buttons.allTextContents() }
}

/** Waits until the window shows something new, and has stopped changing. */
async function nextScreen(page, before) {
  let [last, screen] = []
  const gist = ({ title, answer, code, labels, isAsking } = {}) =>
    JSON.stringify([title, answer, code, labels, isAsking])
  await expect(async () => {
    ;[last, screen] = [screen, await read(page)]
    expect(gist(screen)).not.toBe(gist(before))
    expect([gist(screen), screen.isBusy, screen.labels.length]).toEqual([gist(last), false, 1])
  }).toPass({ intervals: [150], timeout: 240_000 })
  return screen
}

/** Types what a form asks for and only the user knows. */
async function fillIn(page, { own, peer: other }, { isAsking }) {
  const form = isAsking ? page.getByRole('dialog') : page.getByRole('main')
  const answers = [
    ['The other server', other.serverName],
    ['Your server', own.serverName],
    ['Server name or URL', own.clientUrl],
    [/^(?:Admin a|A)ccess token$/, own.admin.token],
    ['Signing key file', own.signingKeyFile],
  ]
  const tokenMethod = form.getByText('Access token', { exact: true }).first()
  if ((await tokenMethod.count()) > 0) await tokenMethod.click()
  for (const [label, text] of answers) {
    const field = form.getByRole('textbox', { name: label, exact: true })
    if ((await field.count()) > 0) await field.fill(text)
  }
}

/** A check's page is about one server, and a log's findings are worded for the server that wrote it. */
function namesSide({ title, message }, { side }, scene) {
  if (side === null) return !/admin of \S+ must act/.test(message)
  const { serverName } = scene[side]
  const named = /admin of (\S+) must act/.exec(message)?.[1]
  return named
    ? named === serverName
    : title === serverName || (side === 'own' && /\. Your homeserver's admin must act/.test(message))
}

async function follow(app, pasted, fault, scene) {
  const { page } = app
  await app.copy(pasted)
  let screen = await read(page)
  await page.getByRole('textbox', { name: 'Server name' }).press('ControlOrMeta+V')
  if (!pasted.includes('\n')) {
    await expect(page.getByRole('textbox', { name: 'Server name' })).toHaveValue(pasted)
    screen = await read(page)
    await screen.buttons.click()
  }

  const path = []
  for (;;) {
    screen = await nextScreen(page, screen)
    const [label] = screen.labels
    path.push(`${screen.answer} [${screen.code ?? 'no finding'}: ${screen.message ?? ''}] -> ${label}`)
    if (!screen.isAsking && screen.code === fault.code && namesSide(screen, fault, scene)) return
    expect(label, path.join('\n')).not.toMatch(LEADS_NOWHERE)
    expect(path.length, path.join('\n')).toBeLessThan(MAX_PRESSES)
    await fillIn(page, scene, screen)
    await screen.buttons.click()
  }
}

const PASTED = {
  name: ({ own }) => own.serverName,
  peer: (scene) => scene.peer.serverName,
  room: ({ room }) => room,
  log: ({ own }) => own.log(),
}

for (const fault of TWO_SERVER_FAULTS) {
  test(`the primary button leads to ${fault.name}`, async ({ shared: { world, home, peer } }) => {
    const started = []
    const add = async (options) => (started.push(await world.add(options)), started.at(-1))
    const scene = await fault.build({ world, add, home, peer })
    // The log is read first, since a diagnosis adds to it.
    const texts = fault.from.map((start) => [start, PASTED[start](scene)])
    for (const [start, text] of texts) {
      await test.step(`from the ${start}`, async () => {
        const app = await launchApp({ settings: { ...world.settings, ...scene.settings } })
        await follow(app, text, fault, scene).finally(() => app.close())
        expect(app.errors).toEqual([])
      })
    }
    await Promise.all(started.map(({ stop }) => stop()))
  })
}
