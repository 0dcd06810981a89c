import type { Rule } from '../../../../shared/findings/rule.ts'
import type { EndpointFacts, FoundAtEndpoint, WholeServerFacts, FoundAtServer } from '../rule.ts'
import { CLIENT_RULES } from './client-files.ts'
import { CONNECTION_RULES } from './connection.ts'
import { DNS_RULES, PRIVATE_ADDRESS, SRV_RULES } from './dns.ts'
import { HTTP_RULES } from './http.ts'
import { KEY_RULES, OTHER_NAME_ELSEWHERE } from './keys.ts'
import { LOCAL_RULES } from './local.ts'
import { NAME_RULES } from './name.ts'
import { FIREWALL_RULES, PROXY_RULES } from './proxy.ts'
import { ROUTE_RULES } from './routes.ts'
import { SIGNED_RULES } from './signed.ts'
import { TLS_RULES } from './tls.ts'
import { AGENT_AT_ENDPOINT, AGENT_AT_WELL_KNOWN } from './user-agent.ts'
import { DELEGATION_RULES, WELL_KNOWN_RULES } from './well-known.ts'

/** Asked of each address. */
export const ENDPOINT_RULES: Rule<EndpointFacts, FoundAtEndpoint>[] = [
  AGENT_AT_ENDPOINT,
  ...TLS_RULES,
  ...HTTP_RULES,
  ...ROUTE_RULES,
  ...KEY_RULES,
  ...PROXY_RULES,
  ...FIREWALL_RULES,
  ...SIGNED_RULES,
]

/** Asked once of the whole server. Of several that claim to be the sole cause, the first is. */
export const SERVER_RULES: Rule<WholeServerFacts, FoundAtServer>[] = [
  ...LOCAL_RULES,
  ...NAME_RULES,
  AGENT_AT_WELL_KNOWN,
  ...WELL_KNOWN_RULES,
  ...DELEGATION_RULES,
  ...DNS_RULES,
  PRIVATE_ADDRESS,
  ...SRV_RULES,
  ...CONNECTION_RULES,
  OTHER_NAME_ELSEWHERE,
  ...CLIENT_RULES,
]
