import * as openid from 'openid-client'
import { z } from 'zod'
import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { isLoopback } from '../../../shared/homeserver/homeserver.ts'
import { AdminError } from './admin-error.ts'
import { textAt, type HttpClient } from './http-client.ts'
import { awaitRedirect, LOOPBACK, type BrowserStep } from './loopback-redirect.ts'
import { SESSION_NAME } from './sign-in.ts'
import { REFRESH_TIMEOUT_MS, type IssuedTokens, type OAuthClient } from './tokens.ts'

const DEVICE_CODE = 'urn:ietf:params:oauth:grant-type:device_code'
const CALLBACK_PATH = '/callback'

/** Tokens go to these addresses, and the system's browser opens some. */
const SecureUrl = z.string().refine((text) => {
  const url = URL.canParse(text) ? new URL(text) : null
  return url?.protocol === 'https:' || (url?.protocol === 'http:' && isLoopback(url.hostname))
})

const AuthMetadata = z.object({
  issuer: z.string(),
  authorization_endpoint: SecureUrl,
  token_endpoint: SecureUrl,
  registration_endpoint: SecureUrl,
  revocation_endpoint: SecureUrl.optional(),
  device_authorization_endpoint: SecureUrl.optional(),
})
export type AuthMetadata = z.infer<typeof AuthMetadata>

export function readAuthMetadata(json: unknown): AuthMetadata {
  const parsed = AuthMetadata.safeParse(json)
  if (parsed.success) return parsed.data
  const field = parsed.error.issues[0]?.path.join('.') ?? ''
  throw new AdminError(
    'bad-answer',
    `The homeserver's OAuth metadata cannot be used: "${field}" is missing, or is not an https address. Correct it, or sign in with an access token.`,
  )
}

/** The authorization server said no. `error` is the code from RFC 6749, such as `access_denied`. */
export class OAuthRefusal extends FedlensError {
  readonly error: string

  constructor(issuer: string, error: string, description = '') {
    const reason = description ? `${excerpt(error, 60)}: ${excerpt(description)}` : excerpt(error, 60)
    super('failed', `${excerpt(issuer)} refused the sign-in (${reason}).`)
    this.error = error
  }
}

/** The library's errors contain whole responses, so only their codes and descriptions are passed on. */
function explain(issuer: string, error: unknown): FedlensError {
  const cause = error instanceof Error ? error.cause : null
  if (error instanceof FedlensError) return error
  if (cause instanceof FedlensError) return cause
  if (error instanceof openid.ResponseBodyError || error instanceof openid.AuthorizationResponseError)
    return new OAuthRefusal(issuer, error.error, error.error_description)
  const what = cause instanceof Response ? `answered ${cause.status}` : `gave an unusable answer (${messageOf(error)})`
  return new AdminError('bad-answer', `The sign-in service at ${excerpt(issuer)} ${what}.`)
}

async function withConfiguration<Value>(
  http: HttpClient,
  server: openid.ServerMetadata,
  clientId: string,
  work: (configuration: openid.Configuration) => Promise<Value>,
): Promise<Value> {
  const configuration = new openid.Configuration(server, clientId, undefined, openid.None())
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- marked only to stand out. `SecureUrl` allows plain HTTP on loopback alone.
  openid.allowInsecureRequests(configuration)
  configuration[openid.customFetch] = async (address, { body }) => {
    const url = new URL(address)
    const reply = await http({ method: 'POST', url, body })
    if (reply.status >= 500 || reply.status === 429)
      throw new AdminError('overloaded', `The sign-in service at ${url.origin} answered ${reply.status}.`)
    const headers = { 'content-type': reply.headers['content-type'] ?? '' }
    return new Response(reply.body.toString() || null, { status: reply.status, headers })
  }
  return work(configuration).catch((error: unknown) => Promise.reject(explain(server.issuer, error)))
}

function withClient<Value>(
  http: HttpClient,
  { issuer, clientId, tokenEndpoint, revocationEndpoint }: OAuthClient,
  work: (configuration: openid.Configuration) => Promise<Value>,
): Promise<Value> {
  const server = { issuer, token_endpoint: tokenEndpoint, revocation_endpoint: revocationEndpoint }
  // These requests carry a lasting token, which a description might repeat.
  return withConfiguration(http, server, clientId, work).catch((error: unknown) => {
    throw error instanceof OAuthRefusal ? new OAuthRefusal(issuer, error.error) : error
  })
}

const issuedIn = (response: openid.TokenEndpointResponse, oauth: OAuthClient): IssuedTokens => ({
  token: response.access_token,
  refreshToken: response.refresh_token,
  lifetimeMs: response.expires_in === undefined ? undefined : response.expires_in * SECOND_MS,
  oauth,
})

export interface OAuthRequest {
  flow: 'device-code' | 'redirect'
  scope: string
  /** Registration needs an https address that describes the client. */
  clientUri: string
  show: (step: BrowserStep) => void
  stop: AbortSignal
}

/** RFC 7591. The library would first look for the metadata at the issuer, where Matrix does not promise it. */
async function register(http: HttpClient, server: AuthMetadata, { flow, clientUri }: OAuthRequest): Promise<string> {
  const isRedirect = flow === 'redirect'
  const body = {
    client_name: SESSION_NAME,
    client_uri: clientUri,
    application_type: 'native',
    token_endpoint_auth_method: 'none',
    grant_types: [isRedirect ? 'authorization_code' : DEVICE_CODE, 'refresh_token'],
    response_types: isRedirect ? ['code'] : [],
    // Without a port, any port matches.
    redirect_uris: isRedirect ? [LOOPBACK + CALLBACK_PATH] : undefined,
  }
  const { status, json } = await http({ method: 'POST', url: new URL(server.registration_endpoint), body })
  const clientId = textAt(json, 'client_id')
  if (clientId) return clientId
  const reason = excerpt(textAt(json, 'error_description') || textAt(json, 'error')) || `status ${status}`
  const advice = status >= 500 ? 'Is it running?' : 'Allow client registration there, or sign in with an access token.'
  throw new AdminError(
    'bad-answer',
    `The sign-in service at ${excerpt(server.issuer)} did not let Fedlens register (${reason}). ${advice}`,
  )
}

/** RFC 8628. */
async function grantByDeviceCode(configuration: openid.Configuration, { scope, show, stop }: OAuthRequest) {
  const device = await openid.initiateDeviceAuthorization(configuration, { scope })
  const url = SecureUrl.safeParse(device.verification_uri).data
  if (url === undefined) throw new Error('its verification_uri is not an https address')
  show({ url: new URL(url).href, code: excerpt(device.user_code, 60), takeAddress: null })
  return openid.pollDeviceAuthorizationGrant(configuration, device, undefined, { signal: stop })
}

/** The authorization code grant, with PKCE. */
async function grantByRedirect(configuration: openid.Configuration, { scope, show, stop }: OAuthRequest) {
  const [state, verifier] = [openid.randomState(), openid.randomPKCECodeVerifier()]
  const challenge = await openid.calculatePKCECodeChallenge(verifier)
  const parameters = { scope, state, code_challenge: challenge, code_challenge_method: 'S256', response_mode: 'query' }
  const arrived = await awaitRedirect({
    path: CALLBACK_PATH,
    isExpected: ({ searchParams }) => searchParams.get('state') === state,
    startUrl: (uri) => openid.buildAuthorizationUrl(configuration, { ...parameters, redirect_uri: uri }).href,
    show,
    stop,
  })
  return openid.authorizationCodeGrant(configuration, arrived, { pkceCodeVerifier: verifier, expectedState: state })
}

export async function authorize(http: HttpClient, server: AuthMetadata, request: OAuthRequest): Promise<IssuedTokens> {
  const clientId = await register(http, server, request)
  const grant = request.flow === 'device-code' ? grantByDeviceCode : grantByRedirect
  const response = await withConfiguration<openid.TokenEndpointResponse>(http, server, clientId, (configuration) =>
    grant(configuration, request),
  )
  const { issuer, token_endpoint: tokenEndpoint, revocation_endpoint: revocationEndpoint } = server
  return issuedIn(response, { issuer, clientId, tokenEndpoint, revocationEndpoint })
}

const SESSION_IS_GONE = ['invalid_grant', 'invalid_client', 'unauthorized_client']

/** Null where the session has ended. */
export async function refresh(http: HttpClient, client: OAuthClient, token: string): Promise<IssuedTokens | null> {
  try {
    const patient: HttpClient = (request) => http({ ...request, timeoutMs: REFRESH_TIMEOUT_MS })
    const response = await withClient(patient, client, (configuration) =>
      openid.refreshTokenGrant(configuration, token),
    )
    return issuedIn(response, client)
  } catch (error) {
    if (!(error instanceof OAuthRefusal)) throw error
    if (SESSION_IS_GONE.includes(error.error)) return null
    throw new AdminError('bad-answer', error.message)
  }
}

/** RFC 7009. Revoking a refresh token ends its whole session. */
export function revoke(http: HttpClient, client: OAuthClient, token: string): Promise<void> {
  return withClient(http, client, (configuration) => openid.tokenRevocation(configuration, token))
}
