import ipaddr from 'ipaddr.js'
import { excerpt } from '../../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import type { Door } from '../../../core/homeserver-api/viewpoint/door.ts'
import { CLIENT, NOBODY } from '../../../core/homeserver-api/viewpoint/questions.ts'
import type { HostPort } from '../../../core/net/connect-to.ts'
import { isPrivateAddress } from '../../../core/net/private-address.ts'
import { member, textMember } from '../../../core/probe/answers.ts'

/** Enough to tell a hang from a failure, once the first question has waited the full time. */
const REASON_MS = 5 * SECOND_MS

/**
 * Why a homeserver's request to a destination fails, in its own words: empty where it does not fail, and null where
 * the homeserver did not answer. This obeys its backoff, and a failure starts one.
 */
export async function askWhy(door: Door, destination: string): Promise<string | null> {
  const body = { device_keys: { [`@${NOBODY}:${destination}`]: [] } }
  const said = await door.ask({ path: `${CLIENT}/keys/query?timeout=${REASON_MS}`, body, withToken: true })
  if (said?.status !== 200) return null
  return excerpt(textMember(member(member(said.json, 'failures'), destination), 'message'), 400)
}

/**
 * A destination that leads to an address with no lookup in DNS, spelled so that `isAddressRow` can tell its row from a
 * real server's. The C library reads one number as an IPv4 address. Synapse takes that for a name, and so judges it by
 * its whitelist too, as it does behind the server's own name. It holds an IP literal against its blacklist alone.
 */
export function destinationAt({ host, port }: HostPort): string | null {
  if (ipaddr.IPv4.isValid(host)) return `${Buffer.from(ipaddr.IPv4.parse(host).octets).readUInt32BE()}:${port}`
  if (isPrivateAddress(host)) return null
  const address = ipaddr.IPv6.parse(host)
  const groups = address.parts.slice(0, 6).map((part) => part.toString(16))
  return `[${groups.join(':')}:${address.toByteArray().slice(12).join('.')}]:${port}`
}

/**
 * Whether the server at a name's public address is the one behind this door: only that one knows an OpenID token that
 * was issued here. Such a token proves who the user is for an hour, and opens nothing on the homeserver.
 */
export async function isKnownInPublic(door: Door, publicDoor: Door, userId: string): Promise<boolean | null> {
  const path = `${CLIENT}/user/${encodeURIComponent(userId)}/openid/request_token`
  const token = textMember((await door.ask({ path, body: {}, withToken: true }))?.json, 'access_token')
  if (!token) return null
  const query = new URLSearchParams({ access_token: token })
  const said = await publicDoor.ask({ path: `/_matrix/federation/v1/openid/userinfo?${query}` })
  if (textMember(said?.json, 'sub') === userId) return true
  return textMember(said?.json, 'errcode') === 'M_UNKNOWN_TOKEN' ? false : null
}
