import { hasSynapseFeature, identifySoftware, softwareNameIn, type SoftwareEvidence } from '../../probe/software.ts'
import type { Door } from './door.ts'

export const VERSIONS_PATH = '/_matrix/client/versions'
const FEDERATION = '/_matrix/federation/v1'

/** Sends the requests that identify a homeserver's software. None makes the homeserver contact anybody. */
export async function askForEvidence(door: Door, clientVersions: unknown): Promise<SoftwareEvidence> {
  const version = (await door.ask({ path: `${FEDERATION}/version` }))?.json
  const isSettled = softwareNameIn(version) === 'Synapse' && hasSynapseFeature(clientVersions)
  const refusal = isSettled ? undefined : (await door.ask({ path: `${FEDERATION}/state_ids/%21fedlens` }))?.json
  return { version, clientVersions, refusal }
}

/** The name of the software at this endpoint, or null. */
export async function askForSoftware(door: Door): Promise<string | null> {
  return identifySoftware(await askForEvidence(door, (await door.ask({ path: VERSIONS_PATH }))?.json))
}
