import { excerpt } from '../../../shared/basics/text.ts'
import { jsonField, jsonString } from './responses.ts'

/** A request that makes a homeserver contact another server. `unknown-origin` is one in the name of `fedlens.invalid`. */
export type OutboundRequest = 'profile' | 'alias' | 'server-keys' | 'device-keys' | 'room-summary' | 'unknown-origin'

/**
 * The requests that each homeserver may be sent. All other software gets none: in Tuwunel and Continuwuity, a failed
 * request of any kind feeds the backoff that delays joins and messages.
 */
const ALLOWED = new Map<string | null, readonly OutboundRequest[]>([
  // A failed query for device keys or a summary starts a backoff, which their callers prevent or reset.
  ['Synapse', ['profile', 'alias', 'server-keys', 'device-keys', 'room-summary', 'unknown-origin']],
  // Its two key queries go through doRequestIfNotBackingOffOrBlacklisted, which counts a failure.
  ['Dendrite', ['profile', 'alias', 'unknown-origin']],
])

/** `software` is null where it could not be identified. */
export const maySend = (request: OutboundRequest, software: string | null) =>
  ALLOWED.get(software)?.includes(request) ?? false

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

  if (name !== '' && !ALLOWED.has(name))
    return author === 'Synapse' && hasFeature && !CONDUIT_FAMILY.test(name) ? 'Synapse' : name
  if (author === 'other') return null
  if (name === 'Dendrite' || author === 'Dendrite') return 'Dendrite'
  if (hasOnlyOtherFeatures(clientVersions)) return name === 'Synapse' && author === 'Synapse' ? name : null
  return name === 'Synapse' || author === 'Synapse' || hasFeature ? 'Synapse' : null
}

/** Why a homeserver was not sent a request that makes it contact another server. */
export function whyWithheld(software: string | null): string {
  const which = software === null ? 'its software could not be identified, so' : `on ${software},`
  return `${which} a failed request may start a backoff`
}

export const describeUntested = (from: string, to: string, software: string | null) =>
  `Outbound requests from ${from} to ${to} were not tested: ${whyWithheld(software)}.`
