import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import {
  adminSessionAt,
  matrixError,
  runDestinations,
  startAdminApi,
  startHttp,
  TOKEN,
} from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { startDendrite } from '../../support/dendrite.ts'
import { matrixRequest } from '../../support/matrix-user.ts'
import { lacks } from '../../support/programs.ts'
import { startSynapse } from '../../support/synapse.ts'

const noSynapse = lacks("Synapse's refusals", 'synapse')

function refusalAt(address, token, flags) {
  return adminSessionAt(testContext({ flags: { timeoutSeconds: 60, ...flags } }), address, { token }).catch(
    (error) => error,
  )
}

const SSH_ADVICE = 'SSH host, and http://localhost:8008 as the address. If Synapse runs in a container'
const saying = (problem, words) => ({ problem, message: expect.stringContaining(words) })

describe.skipIf(noSynapse)('signing in to a real Synapse', () => {
  let synapse, admin, member
  beforeAll(async () => {
    synapse = await startSynapse({ serverName: 'home.test', resources: ['federation'] })
    admin = await synapse.registerAdmin()
    member = await synapse.register('member')
  })
  afterAll(() => synapse?.stop())

  it('tells a wrong token, an expired one and a non-admin apart, and says how to get a right one', async () => {
    const { access_token: expired } = await admin.request('POST', `/_synapse/admin/v1/users/${member.id}/login`, {
      valid_until_ms: 1,
    })
    expect(await refusalAt(synapse.clientUrl, TOKEN)).toMatchObject(saying('wrong-token', 'Help & About'))
    expect(await refusalAt(synapse.clientUrl, expired)).toMatchObject(saying('expired-token', 'has expired'))
    expect(await refusalAt(synapse.clientUrl, member.token)).toMatchObject(
      saying('not-admin', 'register_new_matrix_user --admin'),
    )
  })

  it('advises SSH at a listener that serves only federation', async () => {
    const flags = { caFile: synapse.caFile, connectTo: [`home.test:443:127.0.0.1:${synapse.port}`] }
    expect(await refusalAt('home.test', admin.token, flags)).toMatchObject(saying('not-proxied', SSH_ADVICE))
  })

  it('logs in with a password, and leaves no session behind', async () => {
    const logIn = ({ name }, password) =>
      runDestinations(synapse.clientUrl, '', ['list', '--json', '--user', name], {
        env: { FEDLENS_PASSWORD: password },
      })
    expect(await logIn(admin, admin.password)).toMatchObject({ code: 0, json: { total: 0 } })
    expect(await logIn(admin, 'a guess')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('refused this user name and password'),
    })
    expect(await logIn(member, member.password)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not a server admin'),
    })
    for (const user of [admin, member])
      expect((await user.request('GET', '/_matrix/client/v3/devices')).devices).toHaveLength(1)
  })

  it('names the missing scope of a Matrix Authentication Service token', async () => {
    const scopes = { mat_plain: 'urn:matrix:client:api:*', mat_admin: 'urn:matrix:client:api:* urn:synapse:admin:*' }
    const mas = await startHttp(({ path, body }) => {
      const scope = scopes[new URLSearchParams(body).get('token')]
      const metadata = { issuer: mas.url, account_management_uri: mas.url }
      return { body: path.endsWith('/introspect') ? { active: Boolean(scope), scope, username: 'ops' } : metadata }
    })
    const config = { matrix_authentication_service: { enabled: true, endpoint: mas.url, secret: 'shared' } }
    const { clientUrl, stop } = await startSynapse({ serverName: 'mas.test', tls: false, config })
    onTestFinished(stop)
    await matrixRequest(`${clientUrl}/_synapse/mas/provision_user`, 'POST', {
      token: 'shared',
      body: { localpart: 'ops' },
    })

    expect(await refusalAt(clientUrl, 'mat_plain')).toMatchObject(saying('missing-scope', 'urn:synapse:admin:*'))
    expect(await refusalAt(clientUrl, 'mat_ended')).toMatchObject(saying('wrong-token', 'through your browser'))
    expect(await refusalAt(clientUrl, 'mat_admin')).toMatchObject({ serverName: 'mas.test' })
  })
})

describe('signing in behind a proxy, or to other software', () => {
  const html = (status) => ({ status, body: `<html><h1>${status}</h1></html>` })

  it.each([html(404), html(403), html(401), html(200), matrixError(403, 'M_FORBIDDEN', 'Blocked')])(
    'advises SSH, also for a container, where the proxy answers $status itself',
    async (refusal) => {
      const proxy = await startHttp(({ path }) =>
        path === '/_matrix/client/versions' ? { body: { versions: [] } } : refusal,
      )
      const error = await refusalAt('http://matrix.home.test', TOKEN, { connectTo: [`::127.0.0.1:${proxy.port}`] })
      expect(error).toMatchObject(saying('not-proxied', SSH_ADVICE))
    },
  )

  it('keeps a host that a shell would run out of the command that finds the container', async () => {
    const proxy = await startHttp(() => html(404))
    const error = await refusalAt('http://a$(id).test', TOKEN, { connectTo: [`::127.0.0.1:${proxy.port}`] })
    expect(error.message.split('\n')[1]).toBe(
      "docker inspect -f '{{range .NetworkSettings.Networks}}{{.IPAddress}} {{end}}' matrix-synapse",
    )
  })

  it.each(['Conduit', undefined])(
    'says that checks and sweeps still work on a server without the API: %s',
    async (name) => {
      const other = await startHttp(({ path }) =>
        name && path === '/_matrix/federation/v1/version'
          ? { body: { server: { name } } }
          : matrixError(404, 'M_UNRECOGNIZED', 'Unrecognized request'),
      )
      expect(await refusalAt(other.url, TOKEN)).toMatchObject(saying('unsupported', 'Checks and sweeps still work'))
    },
  )

  it.each([
    ['continuwuity', matrixError(404, 'M_UNRECOGNIZED', 'not found :('), 'debug servers-in-backoff'],
    [
      'Tuwunel',
      matrixError(403, 'M_FORBIDDEN', 'M_FORBIDDEN: Only server administrators can use this endpoint'),
      'make-user-admin',
    ],
  ])("names the admin room's command on %s, though it offers OAuth too", async (name, refusal, command) => {
    const answers = {
      '/_matrix/federation/v1/version': { body: { server: { name } } },
      '/_matrix/client/v1/auth_metadata': { body: { issuer: 'https://other.test/' } },
    }
    const { message } = await refusalAt((await startHttp(({ path }) => answers[path] ?? refusal)).url, TOKEN)
    expect(message).toContain(command)
    expect(message).not.toMatch(/mas-cli|homeserver\.yaml/)
  })

  it.skipIf(lacks("Dendrite's refusal", 'dendrite'))('says the same of a real Dendrite', async () => {
    const { port, stop } = await startDendrite('dendrite.test')
    onTestFinished(stop)
    expect(await refusalAt(`localhost:${port}`, TOKEN)).toMatchObject(saying('unsupported', 'runs Dendrite'))
  })

  it('blames the proxy for a token that never arrives, and for a 502', async () => {
    const api = await startAdminApi()
    api.intercept = () => matrixError(401, 'M_MISSING_TOKEN', 'Missing access token.')
    expect(await refusalAt(api.url, TOKEN)).toMatchObject(saying('not-proxied', 'strips the Authorization header'))
    api.intercept = () => html(502)
    expect(await refusalAt(api.url, TOKEN)).toMatchObject(saying('overloaded', 'running behind its proxy'))
  })

  it("does not wait out the 429 with which Element Server Suite's proxy says that Synapse is stopped", async () => {
    const api = await startAdminApi()
    api.intercept = () => matrixError(429, 'M_UNKNOWN', 'Server is unavailable')
    expect(await refusalAt(api.url, TOKEN)).toMatchObject(saying('overloaded', 'the homeserver is not running'))
  })
})
