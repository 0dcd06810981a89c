import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { textMember } from '../../probe/answers.ts'
import type { Said } from './door.ts'

/** What a homeserver's answer says about the request that it made to another. */
export type Hearing =
  /** The other verified the signature, and knows no such user or alias. */
  | 'reached'
  /** An allow-list, at either end. */
  | 'denied'
  | 'no-key'
  | 'bad-signature'
  | 'no-authorization'
  /** A 403 that is no homeserver's. */
  | 'turned-away'
  /** No usable response, and no reason. */
  | 'failed'
  /** Dendrite's one answer for every trouble, hidden profiles included. */
  | 'internal-error'
  /** It wants a token, limits the rate, or says something else that tells nothing. */
  | 'unclear'

export const errorIn = ({ json }: Said) => textMember(json, 'error') || textMember(json, 'message')
const codeIn = ({ json }: Said) => textMember(json, 'errcode')
const says = (pattern: RegExp) => (said: Said) => pattern.test(`${errorIn(said)} ${textMember(said.json, 'message')}`)

/** Synapse passes on the other's error as it came, except that a 401 becomes a 400. The first match wins. */
const SIGNS: [Hearing, (said: Said) => boolean][] = [
  ['reached', (said) => said.status === 404 && codeIn(said) === 'M_NOT_FOUND'],
  ['reached', ({ status, json }) => status === 200 && typeof json === 'object'],
  ['reached', says(/^Profile lookup over federation is disabled/)],
  ['denied', says(/^Federation denied with /)],
  // The second is Dendrite's, for a key that it lacks and for a wrong signature alike.
  ['no-key', says(/Failed to find any key|Invalid request signature/)],
  ['bad-signature', says(/^Invalid signature for server/)],
  ['no-authorization', says(/Missing "?Authorization/)],
  ['turned-away', (said) => said.status === 403 && codeIn(said) === 'M_UNKNOWN'],
  ['failed', (said) => said.status === 502 && says(/^Failed to fetch (profile|alias)/)(said)],
  ['internal-error', ({ status, json }) => status === 500 && typeof json === 'object'],
]

export function hearingOf(said: Said | null): Hearing {
  return (said && SIGNS.find(([, matches]) => matches(said))?.[0]) ?? 'unclear'
}

/** Synapse gives a request 10 s. */
export const hasTimedOut = ({ tookMs }: Pick<Said, 'tookMs'>) => tookMs > 9 * SECOND_MS

/** The server that an allow-list leaves out. */
export const deniedIn = (said: Said) => /^Federation denied with (.*?)\.?$/.exec(errorIn(said))?.[1] ?? ''

/** The key that the other could not find, which is the one that this homeserver signs with. */
export const keyIdIn = (said: Said) => /key_ids=\['(ed25519:\w{1,64})'/.exec(errorIn(said))?.[1] ?? null
