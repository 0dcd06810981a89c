import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import Provider from 'oidc-provider'
import { matrixRequest, userAt } from './matrix-user.ts'
import { reservePort } from './ports.ts'
import { startSynapse } from './synapse.ts'

const SECRET = 'shared-with-synapse'
const API_SCOPE = 'urn:matrix:client:api:*'
const ADMIN_SCOPE = 'urn:synapse:admin:*'
const HOUR_SECONDS = 3600

async function listen(respond) {
  const server = createServer(respond)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { url: `http://127.0.0.1:${server.address().port}`, stop: () => server.close().closeAllConnections() }
}

const sendJson = (response, body) =>
  response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(body))

function providerAt(issuer, mas) {
  const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })
  const page = (context, body) => void (context.body = `<!doctype html>${body}`)
  const provider = new Provider(issuer, {
    jwks: { keys: [key] },
    cookies: { keys: [SECRET] },
    scopes: ['offline_access', API_SCOPE, ADMIN_SCOPE],
    discovery: { account_management_uri: `${issuer}/account` },
    features: {
      devInteractions: { enabled: false },
      resourceIndicators: { enabled: false },
      registration: { enabled: true },
      revocation: { enabled: true, allowedPolicy: () => true },
      deviceFlow: {
        enabled: true,
        userCodeInputSource: (context, form, _, error) => page(context, error ? `Ended: ${error.name}` : form),
        userCodeConfirmSource: page,
        successSource: (context) => page(context, 'Approved'),
      },
    },
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    issueRefreshToken: () => true,
    // A refresh token that is used twice ends its session, so no race goes unseen.
    rotateRefreshToken: true,
    expiresWithSession: () => false,
    renderError: (context, details) => page(context, JSON.stringify(details)),
    ttl: {
      AccessToken: () => mas.lifetimeSeconds,
      ...Object.fromEntries(
        ['DeviceCode', 'Grant', 'Interaction', 'RefreshToken', 'Session'].map((kind) => [kind, HOUR_SECONDS]),
      ),
    },
  })
  provider.use(async (context, next) => {
    await next()
    const { route, params } = context.oidc ?? {}
    if (route === 'device_authorization' && context.status === 200) context.body.interval = 0.1
    if (route === 'registration') mas.registrations.push(context.oidc.body)
    if (route !== 'token' || context.status !== 200) return
    mas.issued.push(context.body.access_token, context.body.refresh_token)
    if (params.grant_type !== 'refresh_token') return
    mas.refreshes++
    await mas.beforeRefreshAnswer?.()
  })
  return provider
}

/**
 * A real Synapse that delegates to `oidc-provider`, which stands in for Matrix Authentication Service. The accounts are
 * `admin` and `member`, and whoever opens a page is `browserUser`. As there, the request of a non-admin for admin rights
 * ends at a page that says so, and only its "Cancel" link tells the client.
 *
 * `lifetimeSeconds` is that of the next access tokens. `issued` has every token, and `isDown` makes it answer 502.
 */
export async function startSynapseWithMas(options = {}) {
  const mas = { browserUser: 'admin', lifetimeSeconds: 300, isDown: false, refreshes: 0, issued: [], registrations: [] }
  const service = await listen((request, response) => void respond(request, response))
  const provider = providerAt(service.url, mas)
  const callback = provider.callback()

  async function introspect(token) {
    if (token.startsWith('test-')) return { active: true, scope: API_SCOPE, username: token.slice(5) }
    const found = await provider.AccessToken.find(token)
    const expiresIn = found ? Math.ceil(found.exp - Date.now() / 1000) : 0
    if (expiresIn <= 0) return { active: false }
    return { active: true, scope: found.scope, username: found.accountId, expires_in: expiresIn }
  }

  async function interact(request, response) {
    const { params, uid } = await provider.interactionDetails(request, response)
    if (request.url.endsWith('/cancel'))
      return provider.interactionFinished(request, response, { error: 'access_denied' })
    const accountId = mas.browserUser
    if (params.scope.includes(ADMIN_SCOPE) && accountId !== 'admin')
      return response.writeHead(403).end(`Denied by the policy. <a href="/interaction/${uid}/cancel">Cancel</a>`)
    const grant = new provider.Grant({ accountId, clientId: params.client_id })
    grant.addOIDCScope(params.scope)
    const result = { login: { accountId }, consent: { grantId: await grant.save() } }
    return provider.interactionFinished(request, response, result)
  }

  async function respond(request, response) {
    if (mas.isDown) return response.writeHead(502).end('Bad Gateway')
    if (request.url.startsWith('/interaction/')) return interact(request, response)
    if (request.url !== '/oauth2/introspect') return callback(request, response)
    return sendJson(response, await introspect(new URLSearchParams(await text(request)).get('token')))
  }

  const config = {
    matrix_authentication_service: { enabled: true, endpoint: service.url, secret: SECRET },
    registration_shared_secret: null,
    public_baseurl: 'https://matrix.mas.test/',
  }
  const synapse = await startSynapse({ serverName: 'mas.test', ...options, config })
  for (const localpart of ['admin', 'member'])
    await matrixRequest(`${synapse.clientUrl}/_synapse/mas/provision_user`, 'POST', {
      token: SECRET,
      body: { localpart },
    })
  return Object.assign(mas, {
    synapse,
    member: userAt(synapse.clientUrl, { user_id: `@member:${synapse.serverName}`, access_token: 'test-member' }),
    /** Whether the session that the token belongs to still exists. */
    isLive: async (refreshToken) => (await provider.RefreshToken.find(refreshToken)) !== undefined,
    /** As when its user ends it on the account page. */
    async endSession(refreshToken) {
      const { grantId } = await provider.RefreshToken.find(refreshToken)
      await (await provider.Grant.find(grantId)).destroy()
      await Promise.all([provider.AccessToken, provider.RefreshToken].map((kind) => kind.revokeByGrantId(grantId)))
    },
    stop: () => Promise.all([synapse.stop(), service.stop()]),
  })
}

/** A real Synapse with single sign-on through CAS, where everybody is `user`. Its `clientUrl` is its public address. */
export async function startSynapseWithSso(user, config = {}) {
  const cas = await listen((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://cas')
    if (pathname === '/login')
      return response.writeHead(302, { location: `${searchParams.get('service')}&ticket=1` }).end()
    const success = `<cas:authenticationSuccess><cas:user>${user}</cas:user></cas:authenticationSuccess>`
    return response.end(`<cas:serviceResponse xmlns:cas="http://www.yale.edu/tp/cas">${success}</cas:serviceResponse>`)
  })
  const port = await reservePort()
  const clientUrl = `http://127.0.0.1:${port}`
  const synapse = await startSynapse({
    serverName: 'sso.test',
    tls: false,
    port,
    config: { public_baseurl: clientUrl, cas_config: { enabled: true, server_url: cas.url }, ...config },
  })
  return { ...synapse, clientUrl, stop: () => Promise.all([synapse.stop(), cas.stop()]) }
}

const attribute = (tag, name) => new RegExp(`${name}="([^"]*)"`).exec(tag)?.[1].replaceAll('&amp;', '&')

/**
 * Goes through a sign-in as a person in a browser would: follows redirects, enters the code, submits each form, and
 * presses a link named in `presses`. Returns the last page's text, or the address for which `stopsAt` is true.
 */
export async function browse(start, { code, presses = ['Continue'], stopsAt = () => false } = {}) {
  const cookies = new Map()
  let [url, body] = [start]
  while (!stopsAt(url)) {
    const cookie = [...cookies.values()].join('; ')
    const response = await fetch(url, { method: body ? 'POST' : 'GET', body, redirect: 'manual', headers: { cookie } })
    for (const set of response.headers.getSetCookie()) cookies.set(set.split('=')[0], set.split(';')[0])
    const page = await response.text()
    const form = /<form[^>]*>/.exec(page)?.[0]
    const link = [...page.matchAll(/(<a [^>]*>)([^<]*)</g)].find(([, , label]) => presses.includes(label.trim()))?.[1]
    const next = response.headers.get('location') ?? attribute(form ?? link ?? '', form ? 'action' : 'href')
    if (!next) return page
    const inputs = [...page.matchAll(/<input[^>]*>/g)].map(([tag]) => [
      attribute(tag, 'name'),
      attribute(tag, 'value') || code,
    ])
    url = new URL(next, url).href
    body = form && new URLSearchParams(inputs)
  }
  return url
}
