import { randomBytes } from 'node:crypto'
import { HOMEPAGE } from '../../../../shared/app/version.ts'
import { FedlensError } from '../../../../shared/basics/errors.ts'
import { formatDuration, MINUTE_MS } from '../../../../shared/basics/time.ts'
import { isLoopback, type AdminRights } from '../../../../shared/homeserver/homeserver.ts'
import { CLIENT, publicGet } from '../../../core/homeserver-api/admin-client.ts'
import { textAt } from '../../../core/homeserver-api/http-client.ts'
import { awaitRedirect, type BrowserStep } from '../../../core/homeserver-api/loopback-redirect.ts'
import { fetchAuthMetadata, fetchProfile } from '../../../core/homeserver-api/public-facts.ts'
import { loginTypesOf, publishedBaseUrl, type Login } from '../../../core/homeserver-api/sign-in.ts'
import type { IssuedTokens } from '../../../core/homeserver-api/tokens.ts'
import { SYNAPSE } from '../../../core/probe/software-profiles.ts'
import type { AtHomeserver } from '../connection.ts'
import { withAuthorizationServer } from './authorization-server.ts'

/** How the terminal or the window takes the user through a sign-in. */
export interface SignInInteraction {
  /** A redirect needs the browser on this computer. A device code does not, but has to be typed. */
  prefers: 'device-code' | 'redirect'
  wantsAdmin: boolean
  show(step: BrowserStep, adminRights: AdminRights): void
  askPassword(): Promise<{ user: string; password: string }>
}

const API_SCOPE = 'urn:matrix:client:api:*'
const ADMIN_SCOPE = 'urn:synapse:admin:*'
/** As long as Matrix Authentication Service keeps a device code. */
const PATIENCE_MS = 20 * MINUTE_MS

/**
 * Takes the user through the best method that the homeserver offers. OAuth 2.0 gives tokens. Single sign-on and a
 * password give what the homeserver's own login takes.
 */
export async function askUser(at: AtHomeserver, interaction: SignInInteraction): Promise<IssuedTokens | Login> {
  const { connection, url } = at
  const { http, cleanup } = connection
  const metadata = await fetchAuthMetadata(publicGet(http, url))
  if (metadata) return inTime(cleanup.signal, (stop) => withOAuth(at, metadata, interaction, stop))

  const types = await loginTypesOf(http, url)
  if (types.includes('m.login.sso'))
    return { loginToken: await inTime(cleanup.signal, (stop) => withSingleSignOn(at, interaction, stop)) }
  if (types.includes('m.login.password')) return interaction.askPassword()
  throw new FedlensError('failed', `${url} offers neither a password nor a browser sign-in. Use an access token.`)
}

async function inTime<Value>(cancel: AbortSignal, work: (stop: AbortSignal) => Promise<Value>): Promise<Value> {
  const timeout = AbortSignal.timeout(PATIENCE_MS)
  try {
    return await work(AbortSignal.any([cancel, timeout]))
  } catch (error) {
    cancel.throwIfAborted()
    if (!timeout.aborted) throw error
    throw new FedlensError('failed', `The sign-in was not finished within ${formatDuration(PATIENCE_MS)}. Start again.`)
  }
}

/** The address at which other computers reach the homeserver. Null if neither the user nor the homeserver gave it. */
async function publicUrlOf({ connection, url }: AtHomeserver): Promise<string | null> {
  const { protocol, hostname } = new URL(url)
  return protocol === 'https:' && !isLoopback(hostname) ? url : await publishedBaseUrl(connection.http, url)
}

async function withSingleSignOn(at: AtHomeserver, interaction: SignInInteraction, stop: AbortSignal): Promise<string> {
  const { sshHost } = at.connection
  const base = sshHost === null ? at.url : await publicUrlOf(at)
  if (base === null) {
    throw new FedlensError(
      'failed',
      `Your browser cannot open ${at.url} on ${sshHost}, and the homeserver does not give its public address. Set public_baseurl there, or sign in with an access token.`,
    )
  }
  const arrived = await awaitRedirect({
    path: `/${randomBytes(16).toString('hex')}`,
    isExpected: ({ searchParams }) => searchParams.has('loginToken'),
    startUrl: (uri) => `${base}${CLIENT}/login/sso/redirect?redirectUrl=${encodeURIComponent(uri)}`,
    show: (step) => interaction.show(step, 'not-asked'),
    stop,
  })
  return arrived.searchParams.get('loginToken') ?? ''
}

async function withOAuth(at: AtHomeserver, json: unknown, interaction: SignInInteraction, stop: AbortSignal) {
  const { connection, url } = at
  const [profile, publicUrl] = await Promise.all([fetchProfile(publicGet(connection.http, url)), publicUrlOf(at)])
  const isSynapse = profile === SYNAPSE
  const clientUri = HOMEPAGE ?? (publicUrl?.startsWith('https:') ? publicUrl : textAt(json, 'issuer'))
  // Synapse needs no device, which the user's contacts would see. Continuwuity refuses Synapse's admin scope.
  const userScope = isSynapse ? API_SCOPE : `${API_SCOPE} urn:matrix:client:device:${randomBytes(6).toString('hex')}`

  return withAuthorizationServer(at, (oauth, http) => {
    const server = oauth.readAuthMetadata(json)
    const flow = server.device_authorization_endpoint ? interaction.prefers : 'redirect'
    const authorize = (rights: AdminRights) => {
      const scope = rights === 'asked' ? `${userScope} ${ADMIN_SCOPE}` : userScope
      const show = (step: BrowserStep) => interaction.show(step, rights)
      return oauth.authorize(http, server, { flow, scope, clientUri, show, stop })
    }
    if (!isSynapse || !interaction.wantsAdmin) return authorize('not-asked')
    // Matrix Authentication Service denies the whole request of an account that is no admin.
    return authorize('asked').catch((error: unknown) => {
      const isRefused = error instanceof oauth.OAuthRefusal && ['access_denied', 'invalid_scope'].includes(error.error)
      if (isRefused) return authorize('refused')
      throw error
    })
  })
}
