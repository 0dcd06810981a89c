import { SYNAPSE, type SoftwareProfile } from '../probe/software-profiles.ts'
import { hasSynapseFeature, identifySoftware, profileOf } from '../probe/software.ts'
import { textAt } from './http-client.ts'

/** Fetches a path without a token; null where that fails or is not JSON. */
export type PublicGet = (path: string) => Promise<unknown>

/** For the choice of advice and of a scope. A proxy may give Synapse another name, but leaves its features alone. */
export async function fetchProfile(get: PublicGet): Promise<SoftwareProfile> {
  const version = await get('/_matrix/federation/v1/version')
  const clientVersions = await get('/_matrix/client/versions')
  const profile = profileOf(identifySoftware({ version, clientVersions, refusal: undefined }))
  return profile.name === null && hasSynapseFeature(clientVersions) ? SYNAPSE : profile
}

const METADATA_PATHS = ['/_matrix/client/v1/auth_metadata', '/_matrix/client/unstable/org.matrix.msc2965/auth_metadata']

/** Null where the homeserver does not offer OAuth 2.0. */
export async function fetchAuthMetadata(get: PublicGet): Promise<unknown> {
  for (const path of METADATA_PATHS) {
    const json = await get(path)
    if (textAt(json, 'issuer')) return json
  }
  return null
}
