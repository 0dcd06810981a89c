import { statSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { expect, it } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { appWatcher } from '../../../electron/features/watch/watcher.ts'
import { startHttp } from '../../support/admin-api.ts'
import { alertOf, asSlack } from '../../support/alert-services.ts'
import { testContext } from '../../support/context.ts'
import { filesHolding } from '../../support/files.ts'
import { scratchDir } from '../../support/scratch.ts'

const SECRET = 'aSecretInThePath'

const flip = (data) => Buffer.from(data).map((byte) => byte ^ 0x5a)
const vaultThat = (reallyEncrypts) => ({
  reallyEncrypts: async () => reallyEncrypts,
  encrypt: async (text) => flip(text),
  decrypt: async (data) => flip(data).toString(),
})

function open(dataDir, vault) {
  const context = testContext({ dataDir, vault })
  const api = createApi(context)
  const channels = async () => (await api('alerts.list', null)).value.channels
  return {
    api,
    channels,
    close: () => context.close(),
    alert: (changes) => context.use(appWatcher).alerter.set('down a.test', true, () => alertOf(changes)),
  }
}

async function withSlack(vault, mayKeepPlain) {
  const [dataDir, slack] = [scratchDir(), await startHttp(asSlack)]
  const channel = { kind: 'slack', url: `${slack.url}/services/${SECRET}` }
  const app = open(dataDir, vault)
  expect(await app.api('alerts.save', { id: null, channel, mayKeepPlain })).toMatchObject({ ok: true })
  expect(JSON.stringify(await app.channels())).not.toContain(SECRET)
  await app.close()
  return { dataDir, slack, channel }
}

it('encrypts a channel where there is a keychain, and sends even the first alert after a restart', async () => {
  const { dataDir, slack } = await withSlack(vaultThat(true), true)
  expect(filesHolding(dataDir, SECRET)).toEqual([])
  const app = open(dataDir, vaultThat(true))
  app.alert()
  await expect.poll(app.channels).toMatchObject([{ keeping: 'encrypted', deliveredAt: expect.any(Number) }])
  expect(slack.requests).toMatchObject([{ path: `/services/${SECRET}` }])

  expect(await open(dataDir).channels()).toMatchObject([
    { isLocked: true, problem: expect.stringContaining('keychain') },
  ])
})

it('writes no secret where the vault only obfuscates, and says after a restart that it is needed again', async () => {
  const { dataDir, slack, channel } = await withSlack(vaultThat(false), false)
  expect([...filesHolding(dataDir, SECRET), ...filesHolding(dataDir, flip(SECRET))]).toEqual([])
  const app = open(dataDir, vaultThat(false))
  const [locked] = await app.channels()
  expect(locked).toMatchObject({
    keeping: 'memory',
    isLocked: true,
    problem: expect.stringContaining('Enter the secret again'),
  })

  await app.api('alerts.save', { id: locked.id, channel, mayKeepPlain: false })
  expect(await app.api('alerts.test', { to: locked.id })).toMatchObject({ ok: true })
  expect([slack.requests.length, await app.channels()]).toMatchObject([1, [{ id: locked.id, problem: null }]])
})

it("keeps it in the user's own file only when asked, and removes that with the channel", async () => {
  const { dataDir } = await withSlack(undefined, true)
  const file = path.join(dataDir, 'alerts/1')
  expect(filesHolding(dataDir, SECRET)).toEqual([file])
  if (process.platform !== 'win32') expect(statSync(file).mode & 0o777).toBe(0o600)
  const app = open(dataDir)
  expect(await app.channels()).toMatchObject([{ keeping: 'plain', isLocked: false }])
  await app.api('alerts.remove', { id: 1 })
  expect([await app.channels(), filesHolding(dataDir, SECRET)]).toEqual([[], []])
})

it('names a damaged file without quoting it', async () => {
  const { dataDir } = await withSlack(undefined, true)
  writeFileSync(path.join(dataDir, 'alerts/1'), `${SECRET}"}`)
  const [{ problem }] = await open(dataDir).channels()
  expect(problem).toContain('missing or damaged')
  expect(problem).not.toContain(SECRET)
})

it('keeps the old channel after a wrong change, and hands what waited to a right one', async () => {
  const [broken, slack] = [
    await startHttp(() => ({ status: 429, headers: { 'retry-after': '900' } })),
    await startHttp(asSlack),
  ]
  const app = open(scratchDir())
  const save = (id, url) => app.api('alerts.save', { id, channel: { kind: 'slack', url }, mayKeepPlain: false })
  await save(null, broken.url)
  app.alert()
  await expect.poll(app.channels).toMatchObject([{ waiting: 1, problem: expect.stringContaining('429') }])

  expect(await save(1, SECRET)).toMatchObject({ ok: false, error: { code: 'invalid-input' } })
  expect(await app.channels()).toMatchObject([{ waiting: 1 }])
  await save(1, slack.url)
  await expect.poll(() => slack.requests).toMatchObject([{ body: expect.stringContaining('a.test is down.') }])
})

it('keeps the alerts of a channel whose secret is gone, and tells the other channels', async () => {
  const { dataDir, slack, channel } = await withSlack(undefined, false)
  const [first, hook] = [open(dataDir), await startHttp(() => ({}))]
  await first.api('alerts.save', { id: null, channel: { kind: 'webhook', url: hook.url }, mayKeepPlain: true })
  await first.close()

  const app = open(dataDir)
  await expect.poll(() => hook.requests).toMatchObject([{ body: expect.stringContaining('is not getting alerts') }])
  app.alert()
  expect(await app.channels()).toMatchObject([{ isLocked: true, waiting: 1 }, { isLocked: false }])
  await app.api('alerts.save', { id: 1, channel, mayKeepPlain: false })
  await expect.poll(() => slack.requests).toMatchObject([{ body: expect.stringContaining('a.test is down.') }])
  await expect
    .poll(() => hook.requests.map(({ body }) => JSON.parse(body).event))
    .toEqual(['degraded', 'down', 'restored'])
})
