import { member, textMember } from '../../probe/answers.ts'
import { maySend } from '../../probe/software.ts'
import type { Door, Said } from './door.ts'
import { hasTimedOut, hearingOf } from './hearing.ts'

export const CLIENT = '/_matrix/client/v3'
const NOTARY = '/_matrix/key/v2/query'
const MAX_KEYS = 20

/** The local part of the user and the alias that are asked about. It tells the other's admin who asked. */
export const NOBODY = 'fedlens.nobody'

/** A homeserver's answers when asked to reach another. Null is no response. */
export interface Errand {
  profile: Said | null
  /** Asked only where the profile left a doubt. */
  alias: Said | null
}

export const askForAlias = (door: Door, alias: string) =>
  door.ask({ path: `${CLIENT}/directory/room/${encodeURIComponent(alias)}` })

export const mayAskToReach = (software: string | null) => maySend('profile', software) && maySend('alias', software)

/**
 * Makes a homeserver send another a signed request, and so is only for software that `mayAskToReach`. A token, where
 * there is one, gets past `require_auth_for_profile_requests`, and the alias gets past all that hides profiles.
 */
export async function askToReach(door: Door, other: string): Promise<Errand> {
  const path = `${CLIENT}/profile/${encodeURIComponent(`@${NOBODY}:${other}`)}/displayname`
  let profile = await door.ask({ path, withToken: door.hasToken })
  // With limit_profile_requests_to_users_who_share_rooms, a user is refused where a stranger is not.
  if (door.hasToken && profile?.status === 403 && hearingOf(profile) === 'unclear') profile = await door.ask({ path })

  const isInDoubt = ['unclear', 'turned-away', 'failed'].includes(hearingOf(profile))
  if (!profile || !isInDoubt || hasTimedOut(profile) || profile.status === 429) return { profile, alias: null }
  return { profile, alias: await askForAlias(door, `#${NOBODY}:${other}`) }
}

export interface PublishedKey {
  id: string
  key: string
}

/** The current keys in a key document. */
export function keysIn(document: unknown): PublishedKey[] {
  const keys = member(document, 'verify_keys')
  const ids = typeof keys === 'object' && keys !== null ? Object.keys(keys).slice(0, MAX_KEYS) : []
  return ids.map((id) => ({ id, key: textMember(member(keys, id), 'key') }))
}

const documentsIn = (said: Said | null) => {
  const documents = said?.status === 200 ? member(said.json, 'server_keys') : undefined
  return Array.isArray(documents) ? (documents as unknown[]) : null
}

/** The keys of another that a homeserver holds, from any time. Null where it does not tell, as Dendrite does not. */
export async function askWhichKeys(door: Door, other: string): Promise<PublishedKey[] | null> {
  return documentsIn(await door.ask({ path: `${NOTARY}/${encodeURIComponent(other)}` }))?.flatMap(keysIn) ?? null
}

export interface KeyFetch {
  tookMs: number
  held: PublishedKey[]
}

/**
 * Makes a homeserver fetch another's keys, by asking for one that nobody has. The other verifies nothing for that, so
 * it tests one way alone.
 */
export async function askToFetchKeys(door: Door, other: string): Promise<KeyFetch | null> {
  const body = { server_keys: { [other]: { 'ed25519:fedlens': { minimum_valid_until_ts: 0 } } } }
  const fetched = await door.ask({ path: NOTARY, body })
  const held = documentsIn(fetched) && (await askWhichKeys(door, other))
  return fetched && held && { tookMs: fetched.tookMs, held }
}
