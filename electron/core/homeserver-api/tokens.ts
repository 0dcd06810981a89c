import { z } from 'zod'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'

/** Fedlens's registration with an OAuth 2.0 authorization server, as far as a session needs it later. */
const OAuthClient = z.object({
  issuer: z.string(),
  clientId: z.string(),
  tokenEndpoint: z.string(),
  revocationEndpoint: z.string().optional(),
})
export type OAuthClient = z.infer<typeof OAuthClient>

export const SessionToken = z.object({
  token: z.string(),
  /** Fedlens signed in for this token, so Fedlens must also end its session. */
  isOurs: z.boolean(),
  /** `dueAt` is null where the server did not say when the access token expires. */
  refresh: z.object({ token: z.string(), dueAt: z.number().nullable() }).optional(),
  /** Absent where the homeserver's own `/login` issued the token. */
  oauth: OAuthClient.optional(),
})
export type SessionToken = z.infer<typeof SessionToken>

/** What a login or a refresh gives. */
export interface IssuedTokens {
  token: string
  refreshToken: string | undefined
  lifetimeMs: number | undefined
  oauth?: OAuthClient
}

/** An answer that is given up on takes the new refresh token with it. */
export const REFRESH_TIMEOUT_MS = 30 * SECOND_MS

/** The rest of a token's lifetime is left for requests that are under way. */
const USED_LIFETIME = 0.8

export function sessionFrom({ token, refreshToken, lifetimeMs, oauth }: IssuedTokens, now: number): SessionToken {
  const dueAt = lifetimeMs === undefined ? null : now + USED_LIFETIME * lifetimeMs
  const refresh = refreshToken === undefined ? undefined : { token: refreshToken, dueAt }
  return { token: readToken(token), isOurs: true, refresh, oauth }
}

const MAX_TOKEN_LENGTH = 8192

/** A token as people paste or save it. The error never quotes it. */
export function readToken(text: string): string {
  const token = text.trim().replace(/^(authorization:\s*)?bearer\s+/i, '')
  if (token.length <= MAX_TOKEN_LENGTH && /^[!-~]+$/.test(token)) return token
  const why = token === '' ? 'it is empty' : 'a token is one word of plain ASCII, such as syt_…'
  throw new FedlensError('invalid-input', `That is not an access token: ${why}.`)
}
