import { randomUUID } from 'node:crypto'
import { USER_AGENT, type HttpRequest } from '../net/http.ts'
import { ANONYMOUS_ORIGIN, authorization, type Signer } from './signing.ts'

export type FederationRequest = Pick<HttpRequest, 'method' | 'path' | 'headers' | 'body'>

/** A `/send`, signed where there is a signer. `suffix` ends its ID. Only an unsigned one may have `pdus`. */
export function noOpTransaction(
  destination: string,
  signer: Signer | null,
  now: number,
  { suffix = '', pdus = [] }: { suffix?: string; pdus?: object[] } = {},
): FederationRequest {
  // A repeated ID gets the stored answer, so ours must never be a number like the homeserver's own.
  const uri = `/_matrix/federation/v1/send/fedlens-${randomUUID()}${suffix}`
  const content = { origin: signer?.origin ?? ANONYMOUS_ORIGIN, origin_server_ts: Math.round(now), pdus }
  const headers = signer
    ? { authorization: authorization(signer, { method: 'PUT', uri, destination, content }) }
    : undefined
  return { method: 'PUT', path: uri, headers, body: JSON.stringify(content) }
}

/** As Synapse escapes an ID, so that a proxy treats the request as it would Synapse's. */
export const encodeId = (id: string) =>
  encodeURIComponent(id).replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)

export function signedGet(signer: Signer, destination: string, uri: string): FederationRequest {
  const headers = { authorization: authorization(signer, { method: 'GET', uri, destination }) }
  return { method: 'GET', path: uri, headers }
}

/** What a filter on the User-Agent looks for. Each includes "Fedlens", so that an admin can tell who sent it. */
export const USER_AGENTS = {
  Fedlens: USER_AGENT,
  Synapse: `Synapse/1.163.0 (${USER_AGENT})`,
  Dendrite: `Dendrite/0.13.8 (${USER_AGENT})`,
  /** Dendrite asks for `.well-known` as this. */
  Go: `Go-http-client/1.1 (${USER_AGENT})`,
  browser: `Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36 ${USER_AGENT}`,
} as const

export type UserAgentName = keyof typeof USER_AGENTS
