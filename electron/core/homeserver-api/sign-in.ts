import { z } from 'zod'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { extractServerName, withoutPort } from '../../../shared/basics/server-name.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { isLoopback, USUAL_LISTENER } from '../../../shared/homeserver/homeserver.ts'
import { KEYS_PATH } from '../probe/server-keys.ts'
import { CLIENT, publicGet } from './admin-client.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type HttpClient } from './http-client.ts'
import { fetchAuthMetadata } from './public-facts.ts'
import { explainOutage } from './refusals.ts'
import { REFRESH_TIMEOUT_MS, type IssuedTokens } from './tokens.ts'

const TLS_PORTS = [443, 8448]

/** A base URL without the API path, query or final slash that came along when it was pasted. */
function baseOf(text: string): string | null {
  const url = URL.canParse(text) ? new URL(text) : null
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password) return null
  return url.origin + url.pathname.replace(/\/_(synapse|matrix)(\/.*)?$/, '').replace(/\/+$/, '')
}

/** The base URL that an address stands for. A bare name may yet delegate its client API elsewhere. */
export function readAddress(address: string): { url: string; mayDelegate: boolean } {
  const text = address.trim()
  const name = text.includes('://') ? null : extractServerName(text)
  const isLocal = name !== null && isLoopback(withoutPort(name.name))
  const scheme = isLocal && name.port !== null && !TLS_PORTS.includes(name.port) ? 'http' : 'https'
  const url = baseOf(name ? `${scheme}://${name.name}` : text)
  // The address is not repeated: it may contain a password, or be a token in the wrong field.
  if (url === null) {
    throw new FedlensError(
      'invalid-input',
      "That is not a homeserver's address. Give a server name such as example.org, or a URL such as " +
        'http://localhost:8008, with no user name or password in it.',
    )
  }
  return { url, mayDelegate: name !== null && name.port === null && !name.isIp }
}

export async function publishedBaseUrl(http: HttpClient, url: string): Promise<string | null> {
  return baseOf(textAt(await publicGet(http, url)('/.well-known/matrix/client'), 'm.homeserver', 'base_url'))
}

/** Where a homeserver's client and admin APIs are: the URL that was given, or what a name's `.well-known` says. */
export async function locate(http: HttpClient, address: string): Promise<string> {
  const { url, mayDelegate } = readAddress(address)
  if (!mayDelegate) return url
  const delegated = await publishedBaseUrl(http, url)
  if (!delegated?.startsWith('http:')) return delegated ?? url
  throw new FedlensError(
    'failed',
    `${url} says that its homeserver is at ${delegated}, which is plain HTTP. To send a token there anyway, give that URL itself.`,
  )
}

/** On a server's own host, its name leads to the public proxy. The usual listener is better, if it is that server's. */
export async function preferOwnListener(http: HttpClient, address: string): Promise<string> {
  if (!readAddress(address).mayDelegate) return address
  const name = textAt(await publicGet(http, USUAL_LISTENER)(KEYS_PATH), 'server_name')
  return name.toLowerCase() === extractServerName(address)?.name ? USUAL_LISTENER : address
}

export const SESSION_NAME = 'Fedlens'

const LoginFlows = z.object({ flows: z.array(z.object({ type: z.string() })) })

export async function loginTypesOf(http: HttpClient, url: string): Promise<string[]> {
  const reply = await http({ method: 'GET', url: new URL(`${url}${CLIENT}/login`) })
  const offered = LoginFlows.safeParse(reply.json).data
  if (offered) return offered.flows.map(({ type }) => type)
  const message = `${url} answered ${reply.status} when asked how to sign in, and not as a Matrix client API does. Check the address.`
  throw explainOutage(url, reply) ?? new AdminError('bad-answer', message)
}

const Tokens = z
  .object({ access_token: z.string(), refresh_token: z.string().nullish(), expires_in_ms: z.number().nullish() })
  .transform((tokens): IssuedTokens => ({
    token: tokens.access_token,
    refreshToken: tokens.refresh_token ?? undefined,
    lifetimeMs: tokens.expires_in_ms ?? undefined,
  }))

/** `loginToken` is what single sign-on gives. */
export type Login = { user: string; password: string } | { loginToken: string }

/** Starts a session on the homeserver. With `mayRefresh` its token may be short-lived, and come with a refresh token. */
export async function logIn(
  http: HttpClient,
  url: string,
  login: Login,
  { stop, mayRefresh = false }: { stop: AbortSignal; mayRefresh?: boolean },
): Promise<IssuedTokens> {
  const user = 'user' in login ? login.user.trim() : ''
  const proof =
    'user' in login
      ? { type: 'm.login.password', identifier: { type: 'm.id.user', user }, password: login.password }
      : { type: 'm.login.token', token: login.loginToken }
  const body = { ...proof, initial_device_display_name: SESSION_NAME, refresh_token: mayRefresh }
  const reply = await http({ method: 'POST', url: new URL(`${url}${CLIENT}/login`), body, loginOf: user, stop })
  const { status, json } = reply
  const issued = Tokens.safeParse(json).data
  if (status === 200 && issued) return issued

  const outage = explainOutage(url, reply)
  if (outage) throw outage
  const reason = excerpt(textAt(json, 'error')) || `status ${status}`
  if (!('user' in login)) throw new AdminError('bad-answer', `The homeserver refused the single sign-on (${reason}).`)
  if (status === 403 && textAt(json, 'errcode')) {
    throw new AdminError('wrong-password', `The homeserver refused this user name and password (${reason}).`)
  }
  const needsBrowser = (await fetchAuthMetadata(publicGet(http, url))) !== null
  const advice = needsBrowser ? 'It needs a browser.' : 'Check the address, or connect with an access token instead.'
  throw new AdminError('unsupported', `${url} does not accept a password login (${reason}). ${advice}`, {
    needsBrowser,
  })
}

/** Renews a session that `logIn` began. Null where it has ended. */
export async function refreshLogin(http: HttpClient, url: string, refreshToken: string): Promise<IssuedTokens | null> {
  const body = { refresh_token: refreshToken }
  const reply = await http({
    method: 'POST',
    url: new URL(`${url}${CLIENT}/refresh`),
    body,
    timeoutMs: REFRESH_TIMEOUT_MS,
  })
  const issued = Tokens.safeParse(reply.json).data
  if (reply.status === 200 && issued) return issued
  if ([401, 403].includes(reply.status) && textAt(reply.json, 'errcode')) return null
  const message = `${url} answered ${reply.status} when asked to renew the sign-in. Does its proxy forward ${CLIENT}/refresh?`
  throw explainOutage(url, reply) ?? new AdminError('bad-answer', message)
}

/** Ends a session that `logIn` began, and says whether it is gone. A 401 means that it was gone already. */
export async function logOut(http: HttpClient, url: string, token: string): Promise<boolean> {
  const { status } = await http({
    method: 'POST',
    url: new URL(`${url}${CLIENT}/logout`),
    token,
    body: {},
  })
  return status === 200 || status === 401
}
