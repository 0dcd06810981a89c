import { SYNAPSE, type SoftwareProfile } from '../probe/software-profiles.ts'
import { identifySoftware, profileOf } from '../probe/software.ts'
import { textAt } from './http-client.ts'

/** Fetches a path without a token; null where that fails or is not JSON. */
export type PublicGet = (path: string) => Promise<unknown>

/** A listener for clients alone may not show its software. Only Synapse has listeners like that. */
export async function fetchProfile(get: PublicGet): Promise<SoftwareProfile> {
  const version = await get('/_matrix/federation/v1/version')
  const name = identifySoftware({ version, clientVersions: await get('/_matrix/client/versions'), refusal: undefined })
  return name === null ? SYNAPSE : profileOf(name)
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
