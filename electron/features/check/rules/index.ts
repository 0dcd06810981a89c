import type { EndpointRule, ServerRule } from '../rule.ts'
import { CLIENT_FILE_RULES } from './client-files.ts'
import { COMPROMISED_KEY_RULE } from './compromised-key.ts'
import { CONNECTION_RULES } from './connection.ts'
import { DNS_RULES } from './dns.ts'
import { FEDERATION_OFF_ENDPOINT_RULE, FEDERATION_OFF_WELL_KNOWN_RULE } from './federation-off.ts'
import { HTTP_RULES } from './http.ts'
import { KEY_RULES, NEARBY_SERVER_NAME_RULE } from './keys.ts'
import { LOCAL_RULES } from './local.ts'
import { NAME_RULES } from './name.ts'
import { PROXY_RULES } from './proxy.ts'
import { ROUTE_RULES } from './routes.ts'
import { SIGNED_RULES } from './signed.ts'
import { TLS_RULES } from './tls.ts'
import { USER_AGENT_ENDPOINT_RULE, USER_AGENT_WELL_KNOWN_RULE } from './user-agent.ts'
import { WELL_KNOWN_RULES } from './well-known.ts'

export const ENDPOINT_RULES: EndpointRule[] = [
  USER_AGENT_ENDPOINT_RULE,
  ...TLS_RULES,
  FEDERATION_OFF_ENDPOINT_RULE,
  ...HTTP_RULES,
  ...ROUTE_RULES,
  ...KEY_RULES,
  ...PROXY_RULES,
  ...SIGNED_RULES,
]

/** If several rules find a sole cause, the first in this list wins. */
export const SERVER_RULES: ServerRule[] = [
  ...LOCAL_RULES,
  ...NAME_RULES,
  FEDERATION_OFF_WELL_KNOWN_RULE,
  USER_AGENT_WELL_KNOWN_RULE,
  ...WELL_KNOWN_RULES,
  ...DNS_RULES,
  ...CONNECTION_RULES,
  NEARBY_SERVER_NAME_RULE,
  COMPROMISED_KEY_RULE,
  ...CLIENT_FILE_RULES,
]
