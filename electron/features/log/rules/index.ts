import { runRules, type Rule } from '../../../../shared/findings/rule.ts'
import { ANONYMOUS_ORIGIN } from '../../../core/probe/signing.ts'
import type { Incident } from '../incident.ts'
import { BLAME, logRule, type LogSymptom } from '../rule.ts'
import { CONNECTION_RULES } from './connection.ts'
import { DISCOVERY_RULES } from './discovery.ts'
import { FEDERATION_PATH, INBOUND_RULES, OTHER_REFUSAL } from './inbound.ts'
import { OWN_ALLOW_LIST, OUTBOUND_RULES } from './outbound.ts'
import { isRequired, REASON_RULES, STATUS_RULES } from './responses.ts'
import { HOSTED_RULES, JOIN_RULES, RECEIVED_EVENT_RULES, SENT_EVENT_RULES } from './rooms.ts'

/** The database, the disk, or the link between workers. */
const INTERNAL_ERROR =
  /^(?:psycopg2?|sqlite3)\.|^(?:PermissionError|MemoryError)|No space left on device|Failed to talk to \S+ process/

function isOwnError({ direction, status, route, path, error, reason }: Incident): boolean {
  // For an outbound request, `reason` is the other server's text.
  if (direction === 'outbound') return INTERNAL_ERROR.test(error)
  if (direction !== 'inbound') return status === 500 || INTERNAL_ERROR.test(reason)
  return FEDERATION_PATH.test(path) && (status === 500 || (isRequired(route) && (status ?? 0) > 500))
}

const OWN_ERROR: Rule<Incident, LogSymptom> = logRule({
  code: 'homeserver.error',
  when: isOwnError,
  blame: BLAME.own,
  message: ({ requests, reason }) => `Synapse had an internal error while it handled ${requests}: ${reason}.`,
  next: 'check-own',
})

/** A request that Synapse skipped because of backoff. Any logged failure at that server explains it. */
export const HELD_BACK: LogSymptom = {
  code: 'backoff.active',
  blame: BLAME.unknown,
  severity: 'warning',
  recoversOn: 'contact',
  isExplainedBy: ({ progress }) => progress !== undefined,
  message: ({ names }) =>
    `Your homeserver is backing off from ${names}. The failures that caused this are not in the log.`,
  remedy: () => ({
    advice: 'Test both directions. If both work, reset the destination.',
  }),
  next: 'between',
}

const NO_RESPONSE_RULES = [
  OWN_ERROR,
  ...OUTBOUND_RULES,
  ...DISCOVERY_RULES,
  ...CONNECTION_RULES,
  ...REASON_RULES,
  ...STATUS_RULES,
]
const REFUSAL_RULES = [...REASON_RULES, ...JOIN_RULES, ...STATUS_RULES]

/** The first match wins. */
const RULES_BY_DIRECTION: Record<Exclude<Incident['direction'], 'outbound'>, Rule<Incident, LogSymptom>[]> = {
  inbound: [OWN_ERROR, OWN_ALLOW_LIST, ...INBOUND_RULES, ...HOSTED_RULES, OTHER_REFUSAL],
  local: [OWN_ERROR, OWN_ALLOW_LIST, ...JOIN_RULES],
  'outbound-event': SENT_EVENT_RULES,
  'inbound-event': [OWN_ERROR, ...RECEIVED_EVENT_RULES],
}

/** Null if the incident is no fault, such as a working server's 404 for a profile. */
export function symptomOf(incident: Incident): LogSymptom | null {
  const rules = incident.direction === 'outbound' ? rulesOfRequest(incident) : RULES_BY_DIRECTION[incident.direction]
  const [first] = runRules(rules, incident)
  return first?.found ?? null
}

/** Synapse treats a 5xx as no response, and never logs its body. */
function rulesOfRequest({ status }: Incident): Rule<Incident, LogSymptom>[] {
  if (status === null) return NO_RESPONSE_RULES
  return status < 500 ? REFUSAL_RULES : STATUS_RULES
}

const FEDLENS_ID = /\/send\/fedlens-|(?:%2[134]|%40|[!#$@])fedlens(?:\.nobody|\/|$)/

/** Fedlens is recognised by its User-Agent, its made-up IDs or its origin. A log at WARNING has only the last two. */
const isFromFedlens = ({ agent, path, reason }: Incident) =>
  (agent?.includes('Fedlens') ?? false) || FEDLENS_ID.test(path) || reason.includes(ANONYMOUS_ORIGIN)

/** `between` makes a homeserver try the other's bare IP address, which has no valid certificate. */
const isToBareAddress = ({ server, route }: Incident) => route === 'devices' && /^(?:\[|[\d.]+(?::|$))/.test(server)

/**
 * Fedlens's probes are meant to be refused. But an outbound request that gets no response is a real fault, whoever
 * caused it.
 */
export function isCausedByFedlens(incident: Incident): boolean {
  const { direction, server, status } = incident
  const isUnanswered = direction === 'outbound' && (status === null || status >= 500) && !isToBareAddress(incident)
  return server === ANONYMOUS_ORIGIN || (!isUnanswered && isFromFedlens(incident))
}
