import type { Fix } from '../../../../shared/findings/rule.ts'
import { profileAt, refusalOf } from '../../../core/probe/endpoint-responses.ts'
import { wellKnownUrl } from '../../../core/probe/discovery/well-known.ts'
import type { SoftwareProfile } from '../../../core/probe/software-profiles.ts'
import { likelyProfile } from '../../../core/probe/software.ts'
import { quoteResponse } from '../evidence.ts'
import { configurationOf } from '../fixes/snippets.ts'
import { STOPS_ALL, type ServerRule } from '../rule.ts'
import { httpRule } from './http.ts'

export function explainFederationOff(server: string, profile: SoftwareProfile): Fix & { message: string } {
  const { federationOn } = profile.settings
  return {
    message: `The homeserver of ${server} says that federation is turned off. It refuses every other server, and contacts none.`,
    advice:
      'If that is not intended, turn federation on and restart the homeserver. An environment variable may override the file.',
    snippets: federationOn ? [{ label: `In ${configurationOf(server, profile)}`, code: federationOn }] : [],
  }
}

export const FEDERATION_OFF_ENDPOINT_RULE = httpRule('federation.disabled', (endpoint, _fault, { server }) => ({
  impact: STOPS_ALL,
  ...explainFederationOff(server.name, profileAt(endpoint)),
}))

/** A homeserver that serves `.well-known` itself may refuse that too. Then discovery never reaches its other routes. */
export const FEDERATION_OFF_WELL_KNOWN_RULE: ServerRule = {
  code: 'federation.disabled',
  find({ server, wellKnown: [first], selection }) {
    const response = first?.response
    if (!response || refusalOf(response) !== 'federation-off' || selection.federates) return null
    return {
      severity: 'error',
      isSoleCause: true,
      stage: 'well-known',
      evidence: [quoteResponse(`GET ${wellKnownUrl(server.host)}`, response)],
      ...explainFederationOff(server.name, likelyProfile(null, response)),
    }
  },
}
