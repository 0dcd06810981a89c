import { existsSync, statSync, writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest'
import { connectedHomeservers } from '../../../electron/api/homeservers.ts'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { loginFile } from '../../../electron/core/app/paths.ts'
import { runCli, startCli } from '../../support/cli.ts'
import { logInThroughBrowser, promptOf, savedLogin } from '../../support/login-command.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { browse, startSynapseWithMas } from '../../support/sign-in-services.ts'
import { until } from '../../support/until.ts'
import { startWatchCommand } from '../../support/watch-command.ts'
import { openWindowApi } from '../../support/window-api.ts'

describe.skipIf(lacks('Signing in with OAuth', 'synapse'))('a Synapse that delegates to an OAuth provider', () => {
  let mas, url
  beforeAll(async () => {
    mas = await startSynapseWithMas()
    url = mas.synapse.clientUrl
  })
  beforeEach(() => void Object.assign(mas, { browserUser: 'admin', lifetimeSeconds: 300, beforeRefreshAnswer: null }))
  afterAll(() => mas?.stop())

  const list = (dataDir) => runCli(['destinations', 'list', '--json'], { dataDir })
  const refreshTokenIn = (dataDir) => savedLogin(dataDir, 'mas.test').session.refresh.token

  function editSession(dataDir, edit) {
    const saved = savedLogin(dataDir, 'mas.test')
    edit(saved.session)
    writeFileSync(loginFile(dataDir, 'mas.test'), JSON.stringify(saved))
  }
  const makeDue = (dataDir) => editSession(dataDir, (session) => (session.refresh.dueAt = 0))

  it('signs the terminal in with a device code, needs no flags afterwards, and revokes at the end', async () => {
    const { code, stdout, dataDir } = await logInThroughBrowser([url])
    const file = loginFile(dataDir, 'mas.test')
    expect([code, statSync(file).mode & 0o777]).toEqual([0, 0o600])
    expect(stdout).toContain('as @admin:mas.test, with admin rights')
    expect(stdout).toContain(`saved unencrypted in ${file}`)
    expect(mas.registrations.at(-1)).toMatchObject({
      client_uri: 'https://matrix.mas.test',
      application_type: 'native',
      token_endpoint_auth_method: 'none',
    })
    expect(await list(dataDir)).toMatchObject({ code: 0, json: { total: 0 } })

    const token = refreshTokenIn(dataDir)
    expect(await mas.isLive(token)).toBe(true)
    expect(await runCli(['logout', '--json'], { dataDir })).toMatchObject({ code: 0, json: { revoked: true } })
    expect([await mas.isLive(token), existsSync(file)]).toEqual([false, false])
    expect(await list(dataDir)).toMatchObject({ code: 2, stderr: expect.stringContaining('fedlens login') })
  })

  it('refreshes once for three commands that all need it, and again when a token is refused early', async () => {
    const { dataDir } = await logInThroughBrowser([url])
    const before = mas.refreshes
    makeDue(dataDir)
    // The answer is held back, so that the others find the old token too.
    mas.beforeRefreshAnswer = () => sleep(1500)
    const commands = [1, 2, 3].map(() => startCli(['destinations', 'list'], { dataDir }))
    expect((await Promise.all(commands.map(({ finished }) => finished))).map(({ code }) => code)).toEqual([0, 0, 0])
    expect(mas.refreshes - before).toBe(1)

    mas.beforeRefreshAnswer = null
    editSession(dataDir, (session) => (session.token = 'revoked'))
    expect(await list(dataDir)).toMatchObject({ code: 0 })
    expect([mas.refreshes - before, await mas.isLive(refreshTokenIn(dataDir))]).toEqual([2, true])
  })

  it('loses no sign-in to Ctrl-C in the middle of a refresh, or to an outage of the provider', async () => {
    const { dataDir } = await logInThroughBrowser([url])
    makeDue(dataDir)
    const cli = startCli(['destinations', 'list'], { dataDir })
    mas.beforeRefreshAnswer = () => (cli.child.kill('SIGINT'), sleep(300))
    await cli.finished
    mas.beforeRefreshAnswer = null

    makeDue(dataDir)
    mas.isDown = true
    const duringOutage = await list(dataDir).finally(() => (mas.isDown = false))
    expect(duringOutage).toMatchObject({ code: 1, stderr: expect.stringMatching(/sign-in service at .* answered 502/) })
    expect(await list(dataDir)).toMatchObject({ code: 0 })
  })

  it('keeps a watch going through several tokens, alerts when the session ends, and takes up a new one', async (test) => {
    mas.lifetimeSeconds = 2
    const { dataDir } = await logInThroughBrowser([url])
    const before = mas.refreshes
    const watch = await startWatchCommand(test, [], { dataDir })
    await until(() => mas.refreshes >= before + 3)
    expect(watch.alerts()).toEqual([])

    await mas.endSession(refreshTokenIn(dataDir))
    expect(JSON.stringify(await watch.next('unreadable'))).toContain('fedlens login mas.test')
    mas.lifetimeSeconds = 300
    await logInThroughBrowser([], { dataDir })
    await watch.next('readable')
  })

  it('tells an account that is no admin how to become one, and lets it diagnose a room and watch', async (test) => {
    mas.browserUser = 'member'
    const [dataDir, room] = [scratchDir(), await mas.member.createRoom()]
    const cli = startCli(['login', url], { dataDir })
    const first = await promptOf(cli)
    expect(cli.output.stderr).toMatch(/mas-cli manage promote-admin[^]*--no-admin/)
    await browse(first.url, { code: first.code, presses: ['Cancel'] })
    const second = await promptOf(cli, 2)
    await browse(second.url, { code: second.code })
    expect(await cli.finished).toMatchObject({ code: 0, stdout: expect.stringContaining('promote-admin') })

    expect(await runCli(['room', room, '--json'], { dataDir })).toMatchObject({ code: 0, json: { verdict: 'ok' } })
    expect(await list(dataDir)).toMatchObject({ code: 1, stderr: expect.stringContaining('promote-admin') })

    // A saved sign-in is no typing mistake, so a watch waits for an outage to end.
    makeDue(dataDir)
    mas.isDown = true
    const watch = await startWatchCommand(test, [], { dataDir })
    await watch.printed(/cannot sign in, and keeps trying/).finally(() => (mas.isDown = false))
    await until(async () => (await watch.metrics()).homeserver_client_api_up === 1)
    await watch.stop()

    // A new sign-in ends the one that it replaces.
    const replaced = refreshTokenIn(dataDir)
    expect(await logInThroughBrowser(['--no-admin'], { dataDir })).toMatchObject({ code: 0 })
    expect([await mas.isLive(replaced), await mas.isLive(refreshTokenIn(dataDir))]).toEqual([false, true])
  })

  it.each([
    ['admin', 'homeservers.list'],
    ['member', 'rooms.accounts'],
  ])(
    "keeps the window's %s signed in through a refresh and a restart, and revokes on signing out",
    async (name, listing) => {
      mas.browserUser = name
      let aheadMs = 0
      const clock = { ...systemClock, now: () => Date.now() + aheadMs }
      const [dataDir, room] = [scratchDir(), await mas.member.createRoom()]
      const openInBrowser = (link) => void browse(link, { presses: ['Cancel'] })
      const first = openWindowApi({ dataDir, openInBrowser, clock })
      const { homeserverId } = await first.call('rooms.signIn', { address: url, credentials: { kind: 'browser' } })
      expect(homeserverId === null).toBe(name === 'member')
      const before = mas.refreshes
      aheadMs = 290_000
      await first.diagnose(homeserverId, room)
      expect(mas.refreshes).toBe(before + 1)
      await first.context.close()

      aheadMs *= 2
      const second = openWindowApi({ dataDir, clock })
      expect(await second.call(listing)).toMatchObject([{ userId: `@${name}:mas.test` }])
      expect(await second.diagnose(homeserverId, room)).toMatchObject({ verdict: 'ok' })
      const user = second.context.use(connectedHomeservers).user.get()
      expect(user?.account.adminRefusal.problem).toBe(name === 'member' ? 'missing-scope' : undefined)
      const latest = mas.issued.at(-1)
      expect([mas.refreshes, await mas.isLive(latest)]).toEqual([before + 2, true])
      await (name === 'admin'
        ? second.call('homeservers.disconnect', { id: homeserverId })
        : second.call('rooms.signOut'))
      expect(await mas.isLive(latest)).toBe(false)
    },
  )
})
