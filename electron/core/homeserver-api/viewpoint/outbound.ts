import { parseServerName, type ServerName } from '../../../../shared/basics/server-name.ts'
import { isTooManyRequests } from '../../probe/responses.ts'
import { profileOf } from '../../probe/software.ts'
import { CLIENT_API, TEST_LOCALPART, type ClientEndpoint } from './client-endpoint.ts'
import { hasTimedOut, lookupOutcomeOf, type OutboundResponses } from './outbound-answer.ts'
import { queryByName, testWithRoomDirectory, type ServerLocation } from './outbound-queries.ts'

export const NO_RESPONSES: OutboundResponses = { profile: null, alias: null }

export const requestAlias = (endpoint: ClientEndpoint, alias: string) =>
  endpoint.ask({ path: `${CLIENT_API}/directory/room/${encodeURIComponent(alias)}` })

/** Whether this software has a harmless test for a user who is signed in. */
export const mayTestOutbound = (software: string | null) => profileOf(software).outboundTest !== null

export const needsTokenToTest = (software: string | null) => profileOf(software).outboundTest === 'device-keys'

/** Makes a homeserver send a signed request to another, in the way that is harmless on its software, if there is one. */
export async function testOutbound(
  endpoint: ClientEndpoint,
  software: string | null,
  other: string,
  locate: (server: ServerName) => Promise<ServerLocation>,
): Promise<OutboundResponses> {
  const server = parseServerName(other)
  switch (profileOf(software).outboundTest) {
    case 'lookup':
      return testWithLookups(endpoint, other)
    case 'device-keys':
      return { ...NO_RESPONSES, queries: endpoint.hasToken ? [await queryByName(endpoint, other)] : [] }
    case 'room-directory':
      if (!server) return NO_RESPONSES
      return { ...NO_RESPONSES, ...(await testWithRoomDirectory(endpoint, software, other, await locate(server))) }
    case null:
      return NO_RESPONSES
  }
}

/** The token satisfies `require_auth_for_profile_requests`, and the alias lookup works even if profiles are hidden. */
async function testWithLookups(endpoint: ClientEndpoint, other: string): Promise<OutboundResponses> {
  const path = `${CLIENT_API}/profile/${encodeURIComponent(`@${TEST_LOCALPART}:${other}`)}/displayname`
  let profile = await endpoint.ask({ path, withToken: endpoint.hasToken })
  // With limit_profile_requests_to_users_who_share_rooms, only a request without a token is allowed.
  if (endpoint.hasToken && profile?.status === 403 && lookupOutcomeOf(profile) === 'unclear')
    profile = await endpoint.ask({ path })

  const isAmbiguous = ['unclear', 'turned-away', 'failed'].includes(lookupOutcomeOf(profile))
  if (!profile || !isAmbiguous || hasTimedOut(profile) || isTooManyRequests({ ...profile, headers: {} }))
    return { profile, alias: null }
  return { profile, alias: await requestAlias(endpoint, `#${TEST_LOCALPART}:${other}`) }
}
