import { FedlensError } from '../../../shared/basics/errors.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { publicAsk } from './admin-client.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type Exchange } from './exchange.ts'
import { usesMas } from './refusals.ts'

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
  exchange: Exchange,
  url: string,
  user: string,
  password: string,
  stop: AbortSignal,
): Promise<string> {
  const identifier = { type: 'm.id.user', user: user.trim() }
  const body = { type: 'm.login.password', identifier, password, initial_device_display_name: SESSION_NAME }
  const request = { method: 'POST', url: new URL(`${url}/_matrix/client/v3/login`), body } as const
  const { status, json } = await exchange({ ...request, loginOf: identifier.user, stop })
  const token = textAt(json, 'access_token')
  if (status === 200 && token) return readToken(token)

  const said = excerpt(textAt(json, 'error')) || `status ${status}`
  if (status === 403 && textAt(json, 'errcode')) {
    throw new AdminError('wrong-password', `The homeserver refused this user name and password (${said}).`)
  }
  const advice = (await usesMas(publicAsk(exchange, url)))
    ? 'It uses Matrix Authentication Service: connect with a token that has the scope urn:synapse:admin:*.'
    : 'Check the address, or connect with an access token instead.'
  throw new AdminError('unsupported', `${url} does not take a password login (${said}). ${advice}`)
}

/** Ends a session that `logIn` began, and says whether it is gone. A 401 means that it was gone already. */
export async function logOut(exchange: Exchange, url: string, token: string): Promise<boolean> {
  const { status } = await exchange({
    method: 'POST',
    url: new URL(`${url}/_matrix/client/v3/logout`),
    token,
    body: {},
  })
  return status === 200 || status === 401
}
