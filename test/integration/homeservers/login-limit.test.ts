import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { openConnection } from '../../../electron/features/homeserver/connection.ts'
import { signIn } from '../../../electron/features/homeserver/session.ts'
import { adminSessionAt, startAdminApi } from '../../support/admin-api.ts'
import { startCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startSynapse } from '../../support/synapse.ts'

const flags = { timeoutSeconds: 60 }

/** The session, or the first pause that it meets. */
function tryTo(context, url, credentials) {
  return new Promise((resolve, reject) => {
    openConnection(context, 'own', (resumesAt, isLoginLimit) => resolve({ resumesAt, isLoginLimit }))
      .then(
        (connection) => (
          context.onClose(() => connection.close()),
          signIn(context, connection, 'own', url, credentials)
        ),
      )
      .then(resolve, reject)
  })
}
const byPassword = ({ name, password }) => ({ kind: 'password', user: name, password })

describe.skipIf(lacks("Synapse's login limit", 'synapse'))("a real Synapse's login limit", () => {
  let synapse
  beforeAll(async () => {
    const once = { per_second: 0.003, burst_count: 1 }
    const rc_login = { address: { per_second: 1000, burst_count: 1000 }, account: once, failed_attempts: once }
    synapse = await startSynapse({ serverName: 'home.test', config: { rc_login } })
  })
  afterAll(() => synapse?.stop())

  it('says that a token would do, and delays no later command that has one', async () => {
    const [admin, dataDir] = [await synapse.registerAdmin(), scratchDir()]
    function list(env, ...args) {
      const all = ['destinations', 'list', '--timeout', '60', '--homeserver', synapse.clientUrl, ...args]
      const cli = startCli(all, { dataDir, env })
      onTestFinished(() => cli.stop())
      return cli
    }
    const logIn = () => list({ FEDLENS_PASSWORD: admin.password }, '--user', 'admin')
    expect(await logIn().finished).toMatchObject({ code: 0 })
    const waiting = logIn()
    await waiting.printed(/\n/)

    const withToken = list({ FEDLENS_TOKEN: admin.token })
    await withToken.printed(/\n/)
    expect(withToken.output.stderr).not.toContain('pause')
    expect(await withToken.finished).toMatchObject({ code: 0 })
    expect(waiting.output.stderr).toMatch(/limits password logins.*in [5-7] min.*--token-file/)
  })

  it('delays only that user, and still does after a token has worked', async () => {
    const [first, second] = [await synapse.registerAdmin('first'), await synapse.registerAdmin('second')]
    const context = testContext({ flags })
    const attempt = (credentials) => tryTo(context, synapse.clientUrl, credentials)
    const connected = await adminSessionAt(context, synapse.clientUrl, { token: first.token })
    await expect(attempt({ ...byPassword(first), password: 'a guess' })).rejects.toThrow('refused this user name')
    const pause = await attempt(byPassword(first))
    expect(pause).toMatchObject({ isLoginLimit: true })

    expect(await connected.client.destinations()).toEqual([])
    expect(await attempt(byPassword(second))).toMatchObject({ serverName: 'home.test' })
    expect(await attempt(byPassword(first))).toEqual(pause)
  })
})

it('delays a token too where the whole homeserver asks a login to wait', async () => {
  const [api, context] = [await startAdminApi(), testContext({ flags })]
  api.intercept = () => ({ status: 503, headers: { 'retry-after': '3600' } })
  const pause = await tryTo(context, api.url, byPassword({ name: 'admin', password: 'secret' }))
  expect(pause).toMatchObject({ isLoginLimit: false })
  expect(await tryTo(context, api.url, { kind: 'token', token: 'syt_token' })).toEqual(pause)
  expect(api.requests).toHaveLength(1)
})
