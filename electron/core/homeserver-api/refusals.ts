import type { ErrorText } from '../../../shared/basics/errors.ts'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { isLoopback, USUAL_LISTENER, type SignInRole } from '../../../shared/homeserver/homeserver.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type ApiReply } from './http-client.ts'

/** Fetches a path without a token; null where that fails or is not JSON. */
export type PublicGet = (path: string) => Promise<unknown>

export const SERVER_VERSION = '/_synapse/admin/v1/server_version'

const COPY_TOKEN = 'copy a current token from Element: Settings, Help & About, Access Token.'
const withNewMasToken = (problem: string): ErrorText => ({
  text: `${problem} Issue one on the server with:`,
  command: 'mas-cli manage issue-compatibility-token --yes-i-want-to-grant-synapse-admin-privileges USERNAME',
})

function withSignInAdvice(problem: string, role: SignInRole, hasMas: boolean): string | ErrorText {
  if (hasMas) return role === 'admin' ? withNewMasToken(problem) : `${problem} To get a new one, ${COPY_TOKEN}`
  return `${problem} Sign in with ${role === 'admin' ? "an admin's" : 'your'} password, or ${COPY_TOKEN}`
}

/** A proxy hides the admin API. The advice is a tunnel, so a caller that has one gives its own. */
export class HiddenAdminApi extends AdminError {
  readonly finding: string

  constructor(finding: string, { text, command }: ErrorText) {
    super('not-proxied', { text: `${finding} ${text}`, command })
    this.finding = finding
  }
}

/** Says why the admin API refused. One status has several causes, so it makes a few requests that need no token. */
export async function explainRefusal(
  url: string,
  reply: ApiReply,
  get: PublicGet,
  role: SignInRole = 'admin',
): Promise<AdminError> {
  const { status } = reply
  const errcode = textAt(reply.json, 'errcode')
  if (status >= 500) {
    const message = errcode
      ? `${url} answered ${status}: "${excerpt(textAt(reply.json, 'error'))}". Check the homeserver log.`
      : `${url} answered ${status}. Is the homeserver running behind its proxy?`
    return new AdminError('overloaded', message)
  }
  if (status === 401 && errcode) return explainToken(reply, role, await usesMas(get))
  if (status === 403 && errcode) return explainForbidden(url, reply, get)
  if (errcode && errcode !== 'M_UNRECOGNIZED' && status !== 404) {
    return new AdminError('bad-answer', `${url} answered ${status}: "${excerpt(textAt(reply.json, 'error'))}".`)
  }
  return explainAbsence(url, reply, get)
}

export async function usesMas(get: PublicGet): Promise<boolean> {
  const paths = ['/_matrix/client/v1/auth_metadata', '/_matrix/client/unstable/org.matrix.msc2965/auth_issuer']
  for (const path of paths) if (textAt(await get(path), 'issuer')) return true
  return false
}

function explainToken({ json }: ApiReply, role: SignInRole, hasMas: boolean): AdminError {
  const advised = (problem: string) => withSignInAdvice(problem, role, hasMas)
  if (textAt(json, 'errcode') === 'M_MISSING_TOKEN') {
    return new AdminError(
      'not-proxied',
      'The token never reached the homeserver: its proxy strips the Authorization header. Configure the proxy to forward that header.',
    )
  }
  if (/expired/i.test(textAt(json, 'error')) || (json as { soft_logout?: unknown }).soft_logout === true) {
    return new AdminError('expired-token', advised(`The access token has expired.`))
  }
  const why = hasMas
    ? 'it is mistyped, or its session has ended'
    : 'it is mistyped, signed out, or for another homeserver'
  return new AdminError('wrong-token', advised(`The homeserver does not know this access token: ${why}.`))
}

async function explainForbidden(url: string, reply: ApiReply, get: PublicGet): Promise<AdminError> {
  // Some proxies format their refusal as a Matrix error. They refuse the public part of the API too.
  if (!/admin/i.test(textAt(reply.json, 'error')) && !(await get(SERVER_VERSION))) return notProxied(url, reply)
  if (await usesMas(get)) {
    return new AdminError(
      'missing-scope',
      withNewMasToken(
        'The token is valid, but Matrix Authentication Service issued it without the scope urn:synapse:admin:*.',
      ),
    )
  }
  return new AdminError('not-admin', {
    text: 'This account is valid, but it is not a server admin. Use an admin account, or create one on the server with:',
    command: 'register_new_matrix_user --admin -c homeserver.yaml',
  })
}

async function explainAbsence(url: string, reply: ApiReply, get: PublicGet): Promise<AdminError> {
  const software = excerpt(textAt(await get('/_matrix/federation/v1/version'), 'server', 'name'), 60)
  const unsupported = (who: string, remedy = '') =>
    new AdminError(
      'unsupported',
      `${who} does not have Synapse's admin API for destinations.${remedy} Checks and sweeps still work without it.`,
    )

  if (software && !/synapse|tuwunel/i.test(software)) return unsupported(`${url} runs ${software}, which`)
  if (textAt(reply.json, 'errcode')) {
    const version = excerpt(textAt(await get(SERVER_VERSION), 'server_version'), 60)
    if (version) return unsupported(`This homeserver's release, ${version},`, ' Upgrade the homeserver.')
    if (!/synapse/i.test(software)) return unsupported(`The homeserver at ${url}, like Dendrite and Conduit,`)
  }
  const isMatrix = software !== '' || (await get('/_matrix/client/versions')) !== null
  return notProxied(url, reply, isMatrix ? '' : 'No client API answers there either, so check the address first. ')
}

function notProxied(url: string, { status }: ApiReply, caveat = ''): AdminError {
  const { hostname } = new URL(url)
  // The host goes into a command that people will paste.
  const host = parseServerName(hostname) && !isLoopback(hostname) ? hostname.replace(/[[\]]/g, '') : 'YOUR-SERVER'
  return new HiddenAdminApi(
    `/_synapse/admin is not proxied at ${url}: something in front of the homeserver answered ${status}. ${caveat}` +
      'Many proxies keep that path private.',
    {
      text: `Give Fedlens the server's SSH host, and ${USUAL_LISTENER} as the address. Or open the tunnel yourself:`,
      command: `ssh -N -L 8008:localhost:8008 ${host}`,
    },
  )
}
