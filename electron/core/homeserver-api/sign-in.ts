import { FedlensError } from '../../../shared/basics/errors.ts'
import { extractServerName, withoutPort } from '../../../shared/basics/server-name.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { isLoopback } from '../../../shared/homeserver/homeserver.ts'
import { publicGet } from './admin-client.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type HttpClient } from './http-client.ts'
import { usesMas } from './refusals.ts'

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

/** Where a homeserver's client and admin APIs are: the URL that was given, or what a name's `.well-known` says. */
export async function locate(http: HttpClient, address: string): Promise<string> {
  const { url, mayDelegate } = readAddress(address)
  if (!mayDelegate) return url
  const published = await publicGet(http, url)('/.well-known/matrix/client')
  const delegated = baseOf(textAt(published, 'm.homeserver', 'base_url'))
  if (!delegated?.startsWith('http:')) return delegated ?? url
  throw new FedlensError(
    'failed',
    `${url} says that its homeserver is at ${delegated}, which is plain HTTP. To send a token there anyway, give that URL itself.`,
  )
}

export const SESSION_NAME = 'Fedlens'
const MAX_TOKEN_LENGTH = 8192

/** A token as people paste or save it. The error never quotes it. */
export function readToken(text: string): string {
  const token = text.trim().replace(/^(authorization:\s*)?bearer\s+/i, '')
  if (token.length <= MAX_TOKEN_LENGTH && /^[!-~]+$/.test(token)) return token
  const why = token === '' ? 'it is empty' : 'a token is one word of plain ASCII, such as syt_…'
  throw new FedlensError('invalid-input', `That is not an access token: ${why}.`)
}

/** Starts a session on the homeserver, and returns its token. */
export async function logIn(
  http: HttpClient,
  url: string,
  user: string,
  password: string,
  stop: AbortSignal,
): Promise<string> {
  const identifier = { type: 'm.id.user', user: user.trim() }
  const body = { type: 'm.login.password', identifier, password, initial_device_display_name: SESSION_NAME }
  const request = { method: 'POST', url: new URL(`${url}/_matrix/client/v3/login`), body } as const
  const { status, json } = await http({ ...request, loginOf: identifier.user, stop })
  const token = textAt(json, 'access_token')
  if (status === 200 && token) return readToken(token)

  const reason = excerpt(textAt(json, 'error')) || `status ${status}`
  if (status === 403 && textAt(json, 'errcode')) {
    throw new AdminError('wrong-password', `The homeserver refused this user name and password (${reason}).`)
  }
  const advice = (await usesMas(publicGet(http, url)))
    ? 'The homeserver uses Matrix Authentication Service. Connect with an access token. The admin API needs one with the scope urn:synapse:admin:*.'
    : 'Check the address, or connect with an access token instead.'
  throw new AdminError('unsupported', `${url} does not accept a password login (${reason}). ${advice}`)
}

/** Ends a session that `logIn` began, and says whether it is gone. A 401 means that it was gone already. */
export async function logOut(http: HttpClient, url: string, token: string): Promise<boolean> {
  const { status } = await http({
    method: 'POST',
    url: new URL(`${url}/_matrix/client/v3/logout`),
    token,
    body: {},
  })
  return status === 200 || status === 401
}
