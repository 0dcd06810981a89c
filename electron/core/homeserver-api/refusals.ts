import type { ErrorText } from '../../../shared/basics/errors.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { PROMOTE_IN_MAS, USUAL_LISTENER, type SignInRole } from '../../../shared/homeserver/homeserver.ts'
import { isUnavailable429 } from '../probe/responses.ts'
import { SYNAPSE } from '../probe/software-profiles.ts'
import { profileOf, softwareNameIn } from '../probe/software.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type ApiReply } from './http-client.ts'
import { fetchAuthMetadata, fetchProfile, type PublicGet } from './public-facts.ts'

export const SERVER_VERSION = '/_synapse/admin/v1/server_version'

/** The Ansible playbook publishes no port of Synapse's on the host. Its container is named matrix-synapse. */
export const CONTAINER_ADVICE = {
  text:
    "If Synapse runs in a container that does not publish port 8008, give the container's own address in place of " +
    'localhost. To see it, run this on the server, with the name of your container:',
  command: "docker inspect -f '{{range .NetworkSettings.Networks}}{{.IPAddress}} {{end}}' matrix-synapse",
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
  const outage = explainOutage(url, reply)
  if (outage) return outage
  if (status === 401 && errcode) return explainToken(reply, role, (await fetchAuthMetadata(get)) !== null)
  if (status === 403 && errcode) return explainForbidden(url, reply, get)
  if (errcode && errcode !== 'M_UNRECOGNIZED' && status !== 404) {
    return new AdminError('bad-answer', `${url} answered ${status}: "${excerpt(textAt(reply.json, 'error'))}".`)
  }
  return explainAbsence(url, reply, get)
}

/** Null unless the reply says that the homeserver, or a service that it needs, is not working. */
export function explainOutage(url: string, reply: ApiReply): AdminError | null {
  const { status, json } = reply
  const error = excerpt(textAt(json, 'error'))
  const outage = (detail: string) => new AdminError('overloaded', `${url} answered ${status}${detail}`)
  if (isUnavailable429(reply)) return outage(`: "${error}". Its proxy says this when the homeserver is not running.`)
  if (status < 500) return null
  if (!textAt(json, 'errcode')) return outage('. Is the homeserver running behind its proxy?')
  if (error.startsWith('Unable to introspect'))
    return outage(`: "${error}". Synapse gets no answer from Matrix Authentication Service. Is that running?`)
  return outage(`: "${error}". Check the homeserver log.`)
}

function explainToken({ json }: ApiReply, role: SignInRole, needsBrowser: boolean): AdminError {
  const advice = needsBrowser
    ? 'A token copied from a client lasts only minutes here. Sign in through your browser, and Fedlens renews its own.'
    : `Sign in with ${role === 'admin' ? "an admin's" : 'your'} password, or copy a current token from Element: Settings, Help & About, Access Token.`
  if (textAt(json, 'errcode') === 'M_MISSING_TOKEN') {
    return new AdminError(
      'not-proxied',
      'The token never reached the homeserver: its proxy strips the Authorization header. Configure the proxy to forward that header.',
    )
  }
  if (/expired/i.test(textAt(json, 'error')) || (json as { soft_logout?: unknown }).soft_logout === true) {
    return new AdminError('expired-token', `The access token has expired. ${advice}`, { needsBrowser })
  }
  const why = needsBrowser ? 'it is mistyped, or has expired' : 'it is mistyped, signed out, or for another homeserver'
  const message = `The homeserver does not know this access token: ${why}. ${advice}`
  return new AdminError('wrong-token', message, { needsBrowser })
}

async function explainForbidden(url: string, reply: ApiReply, get: PublicGet): Promise<AdminError> {
  // Some proxies format their refusal as a Matrix error. They refuse the public part of the API too.
  if (!/admin/i.test(textAt(reply.json, 'error')) && !(await get(SERVER_VERSION))) return notProxied(url, reply)
  const profile = await fetchProfile(get)
  const problem = 'This account is valid, but it is not a server admin.'
  if (profile !== SYNAPSE) {
    const command = profile.adminRoom.makeAdmin ? `${profile.adminRoom.makeAdmin} USER_ID` : null
    const advice = command ? 'To make it one, send this in the admin room:' : 'Use an admin account.'
    return new AdminError('not-admin', { text: `${problem} ${advice}`, command })
  }
  // Other software offers OAuth by itself. Synapse does only with this service in front.
  if (await fetchAuthMetadata(get)) {
    const text =
      'This sign-in has no admin rights (the scope urn:synapse:admin:*). Matrix Authentication Service gives them ' +
      'only to an admin who signs in through a browser. To become one, run this on the server, and sign in again:'
    return new AdminError('missing-scope', { text, command: PROMOTE_IN_MAS }, { needsBrowser: true })
  }
  return new AdminError('not-admin', {
    text: `${problem} Use an admin account, or create one on the server with:`,
    command: 'register_new_matrix_user --admin -c homeserver.yaml',
  })
}

async function explainAbsence(url: string, reply: ApiReply, get: PublicGet): Promise<AdminError> {
  const software = softwareNameIn(await get('/_matrix/federation/v1/version'))
  const unsupported = (who: string, remedy = '') =>
    new AdminError(
      'unsupported',
      `${who} does not have Synapse's admin API for destinations.${remedy} Checks and sweeps still work without it, and so do rooms and the watch.`,
    )

  const { name, destinationsApi, adminRoom } = profileOf(software)
  if (software && !destinationsApi) {
    const remedy = adminRoom.showBackoff ? ` Send "${adminRoom.showBackoff} SERVER" in its admin room instead.` : ''
    return unsupported(`${url} runs ${name ?? software}, which`, remedy)
  }
  if (textAt(reply.json, 'errcode')) {
    const version = excerpt(textAt(await get(SERVER_VERSION), 'server_version'), 60)
    if (version) return unsupported(`This homeserver's release, ${version},`, ' Upgrade the homeserver.')
    if (!software) return unsupported(`The homeserver at ${url}`)
    if (destinationsApi === 'without-positions')
      return unsupported(`This release of ${software}`, ' Version 1.9 has it.')
  }
  const isMatrix = software !== '' || (await get('/_matrix/client/versions')) !== null
  return notProxied(url, reply, isMatrix ? '' : 'No client API answers there either, so check the address first. ')
}

function notProxied(url: string, { status }: ApiReply, caveat = ''): AdminError {
  return new HiddenAdminApi(
    `/_synapse/admin is not proxied at ${url}: something in front of the homeserver answered ${status}. ${caveat}` +
      'Many proxies keep that path private.',
    {
      text: `Give Fedlens the server's SSH host, and ${USUAL_LISTENER} as the address. ${CONTAINER_ADVICE.text}`,
      command: CONTAINER_ADVICE.command,
    },
  )
}
