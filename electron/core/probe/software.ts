import { excerpt } from '../../../shared/basics/text.ts'
import { jsonField, jsonString } from './responses.ts'
import {
  PROFILES,
  SYNAPSE,
  UNKNOWN_SOFTWARE,
  type OutboundRequest,
  type Refusal,
  type RequestError,
  type SoftwareProfile,
} from './software-profiles.ts'

/** `software` is a name from `identifySoftware` or `/version`, or null where it could not be identified. */
export function profileOf(software: string | null | undefined): SoftwareProfile {
  // Continuwuity states its name in lower case. Other names must be exact, as `identifySoftware` takes them.
  const isNamed = ({ name }: SoftwareProfile) => name === (software === 'continuwuity' ? 'Continuwuity' : software)
  return PROFILES.find(isNamed) ?? UNKNOWN_SOFTWARE
}

/** As `profileOf`, without what that release lacks. An unknown version counts as the latest. */
export function profileOfRelease(
  software: string | null | undefined,
  version: string | null | undefined,
): SoftwareProfile {
  const profile = profileOf(software)
  const since = profile.backoffHidesTestSince
  if (since === null || !version || version.localeCompare(since, 'en', { numeric: true }) >= 0) return profile
  return { ...profile, backoffHidesTestSince: null, adminRoom: { ...profile.adminRoom, showBackoff: undefined } }
}

/** For the middle of a sentence. */
export const nameOf = ({ name, isGuess }: SoftwareProfile) => (name === null || isGuess ? 'the homeserver' : name)

export const maySend = (request: OutboundRequest, software: string | null) =>
  profileOf(software).safeRequests.includes(request)

/** The text of a homeserver's error. Dendrite puts some in `message`. */
export const errorTextIn = (json: unknown) => jsonString(json, 'error') || jsonString(json, 'message')

const REFUSALS = PROFILES.flatMap((profile) =>
  Object.entries(profile.refusals).map(([kind, [status, words]]) => ({
    profile,
    kind: kind as Refusal,
    status,
    words,
  })),
)

/**
 * What a homeserver's error means, whichever software wrote it. Null if it is not understood. Only the words count,
 * because a homeserver that passes another's error on may change the status.
 */
export const refusalIn = (error: string): Refusal | null =>
  REFUSALS.find(({ words }) => words.test(error))?.kind ?? null

/**
 * The software whose settings a fix should name. A server with federation off does not state its version, so its
 * refusal may be the only sign. That is a guess, and must not decide which requests are safe.
 */
export function likelyProfile(
  software: string | null | undefined,
  refusal: { status: number; json: unknown } | null,
): SoftwareProfile {
  if (software || !refusal) return profileOf(software)
  const error = errorTextIn(refusal.json)
  const match = REFUSALS.find(({ status, words }) => status === refusal.status && words.test(error))
  if (!match) return UNKNOWN_SOFTWARE
  return match.profile === SYNAPSE ? SYNAPSE : { ...match.profile, isGuess: true }
}

/** What went wrong with a request of this software's, by the error that it gave. Null if that is not understood. */
export const requestErrorIn = (error: string | null, { requestErrors }: SoftwareProfile): RequestError | null =>
  requestErrors.find(([, words]) => words.test(error ?? ''))?.[0] ?? null

/** The JSON of a homeserver's answers, each undefined where it gave none. */
export interface SoftwareEvidence {
  /** To `/_matrix/federation/v1/version`. */
  version: unknown
  /** To `/_matrix/client/versions`. */
  clientVersions: unknown
  /** To an unsigned request on a route that needs a signature. */
  refusal: unknown
}

const CONDUIT_FAMILY = /conduit|conduwuit|continuwuity|tuwunel/i

export const softwareNameIn = (json: unknown) => excerpt(jsonString(jsonField(json, 'server'), 'name'), 60)

/** Synapse has listed this feature since 2019. A few other servers copy it, so it counts only where nothing disagrees. */
export const hasSynapseFeature = (clientVersions: unknown) =>
  jsonField(jsonField(clientVersions, 'unstable_features'), 'org.matrix.label_based_filtering') === true

function hasOnlyOtherFeatures(clientVersions: unknown): boolean {
  return (
    Object.keys(jsonField(clientVersions, 'unstable_features') ?? {}).length > 0 && !hasSynapseFeature(clientVersions)
  )
}

/** Which software wrote this error. Null if no homeserver did, as with a proxy or a listener without that route. */
function authorOf(refusal: unknown): 'Synapse' | 'Dendrite' | 'other' | null {
  const [errcode, error] = [jsonString(refusal, 'errcode'), jsonString(refusal, 'error')]
  if (errcode === 'M_UNAUTHORIZED') return error.startsWith('Missing Authorization header') ? 'Synapse' : 'other'
  if (jsonString(refusal, 'message').startsWith('Missing "Authorization: X-Matrix')) return 'Dendrite'
  // Conduit and Tuwunel repeat the code before the text.
  return errcode !== '' && error.startsWith(`${errcode}: `) ? 'other' : null
}

/**
 * The name of a homeserver's software, or null where the evidence is missing or disagrees. A proxy may hide or replace
 * the version. The admin API is no evidence, since Tuwunel serves Synapse's.
 */
export function identifySoftware({ version, clientVersions, refusal }: SoftwareEvidence): string | null {
  // MSC4383 puts the name in the client API too, where a proxy's made-up version does not reach.
  const name = softwareNameIn(clientVersions) || softwareNameIn(version)
  const author = authorOf(refusal)
  const hasFeature = hasSynapseFeature(clientVersions)

  if (name !== '' && name !== 'Synapse' && name !== 'Dendrite')
    return author === 'Synapse' && hasFeature && !CONDUIT_FAMILY.test(name) ? 'Synapse' : name
  if (author === 'other') return null
  if (name === 'Dendrite' || author === 'Dendrite') return 'Dendrite'
  if (hasOnlyOtherFeatures(clientVersions)) return name === 'Synapse' && author === 'Synapse' ? name : null
  return name === 'Synapse' || author === 'Synapse' || hasFeature ? 'Synapse' : null
}

/** Whether nothing names the software, and nothing shows that it is not Synapse. */
export const showsNoSoftware = (evidence: SoftwareEvidence) =>
  identifySoftware(evidence) === null &&
  authorOf(evidence.refusal) === null &&
  !hasOnlyOtherFeatures(evidence.clientVersions)

/** Why a homeserver was not sent a request that makes it contact another server. */
export function whyWithheld(software: string | null): string {
  return software === null
    ? 'its software could not be identified, so a failed request may start a backoff. The test may be possible once its proxy passes /_matrix/federation/v1/version on'
    : `on ${profileOf(software).name ?? software}, a failed request may start a backoff`
}

export const describeUntested = (from: string, to: string, software: string | null) =>
  `Outbound requests from ${from} to ${to} were not tested: ${whyWithheld(software)}.`
