import type { Rule } from '../rule.ts'
import { AGENT_RULES } from './agents.ts'
import { CLIENT_RULES } from './client.ts'
import { CONNECTION_RULES } from './connection.ts'
import { DELEGATION_RULES } from './delegation.ts'
import { DNS_RULES } from './dns.ts'
import { FIREWALL_RULES } from './firewall.ts'
import { HTTP_RULES } from './http.ts'
import { KEY_RULES } from './keys.ts'
import { LOCAL_RULES } from './local.ts'
import { NAME_RULES } from './name.ts'
import { PRIVATE_ADDRESS } from './private-address.ts'
import { PROXY_RULES } from './proxy.ts'
import { ROUTE_RULES } from './routes.ts'
import { SIGNED_RULES } from './signed.ts'
import { SRV_RULES } from './srv.ts'
import { TLS_RULES } from './tls.ts'
import { WELL_KNOWN_RULES } from './well-known.ts'

/** Causes come before their consequences: among findings of one severity, this is the order of the report. */
export const SUBJECTS: Record<string, readonly Rule[]> = {
  'This computer': LOCAL_RULES,
  Names: NAME_RULES,
  Delegation: [...AGENT_RULES, ...WELL_KNOWN_RULES, ...DELEGATION_RULES],
  DNS: [...DNS_RULES, PRIVATE_ADDRESS, ...SRV_RULES],
  'TLS and connections': [...TLS_RULES, ...CONNECTION_RULES],
  HTTP: [...HTTP_RULES, ...ROUTE_RULES],
  Keys: KEY_RULES,
  'The proxy in front': [...PROXY_RULES, ...FIREWALL_RULES],
  'Signed requests': SIGNED_RULES,
  'Clients and support': CLIENT_RULES,
}

export const RULES = Object.values(SUBJECTS).flat()
