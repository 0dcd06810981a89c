import { runRules, type Rule } from '../../../../shared/findings/rule.ts'
import { ANONYMOUS_ORIGIN } from '../../../core/probe/federation-request.ts'
import type { Incident } from '../incident.ts'
import { BLAME, logRule, type LogSymptom } from '../rule.ts'
import { CONNECTION_RULES } from './connection.ts'
import { DISCOVERY_RULES } from './discovery.ts'
import { FEDERATION_PATH, INBOUND_RULES, OTHER_REFUSAL } from './inbound.ts'
import { OWN_ALLOW_LIST, OUTBOUND_RULES } from './outbound.ts'
import { isRequired, REASON_RULES, STATUS_RULES } from './responses.ts'
import { HOSTED_RULES, JOIN_RULES, RECEIVED_EVENT_RULES, SENT_EVENT_RULES } from './rooms.ts'

/** The database, the disk, or the link between workers. */
const INNER_TROUBLE =
  /^(?:psycopg2?|sqlite3)\.|^(?:PermissionError|MemoryError)|No space left on device|Failed to talk to \S+ process/

function isOwnError({ direction: way, status, route, path, error, words }: Incident): boolean {
  // The words of a request that went out are the other server's.
  if (way === 'out') return INNER_TROUBLE.test(error)
  if (way !== 'in') return status === 500 || INNER_TROUBLE.test(words)
  return FEDERATION_PATH.test(path) && (status === 500 || (isRequired(route) && (status ?? 0) > 500))
}

const OWN_ERROR: Rule<Incident, LogSymptom> = logRule({
  code: 'homeserver.error',
  when: isOwnError,
  blame: BLAME.own,
  message: ({ requests, words }) => `Synapse meets an error of its own as it handles ${requests}: ${words}.`,
  next: 'check-own',
})

/** For a request that Synapse did not make. Any failure in the log says more. */
export const HELD_BACK: LogSymptom = {
  code: 'backoff.active',
  blame: BLAME.open,
  severity: 'warning',
  endsWith: 'contact',
  yieldsTo: ({ reach }) => reach !== undefined,
  message: ({ names }) => `Synapse holds back its requests to ${names}, after failures that are not in this log.`,
  remedy: () => ({
    advice: 'Test the two servers against each other. If both directions work, reset the destination.',
  }),
  next: 'between',
}

const UNANSWERED = [
  OWN_ERROR,
  ...OUTBOUND_RULES,
  ...DISCOVERY_RULES,
  ...CONNECTION_RULES,
  ...REASON_RULES,
  ...STATUS_RULES,
]
const REFUSED = [...REASON_RULES, ...JOIN_RULES, ...STATUS_RULES]

/** The first match wins. */
const RULES_BY_WAY: Record<Exclude<Incident['direction'], 'out'>, Rule<Incident, LogSymptom>[]> = {
  in: [OWN_ERROR, OWN_ALLOW_LIST, ...INBOUND_RULES, ...HOSTED_RULES, OTHER_REFUSAL],
  local: [OWN_ERROR, OWN_ALLOW_LIST, ...JOIN_RULES],
  'event-out': SENT_EVENT_RULES,
  'event-in': [OWN_ERROR, ...RECEIVED_EVENT_RULES],
}

/** Null for what is no fault, such as a working server's 404 for a profile. */
export function symptomOf(incident: Incident): LogSymptom | null {
  const rules = incident.direction === 'out' ? rulesOfRequest(incident) : RULES_BY_WAY[incident.direction]
  const [first] = runRules(rules, incident)
  return first?.found ?? null
}

/** Synapse takes a 5xx for no answer, and never logs the words in it. */
function rulesOfRequest({ status }: Incident): Rule<Incident, LogSymptom>[] {
  if (status === null) return UNANSWERED
  return status < 500 ? REFUSED : STATUS_RULES
}

const MADE_UP_ID = /\/send\/fedlens-|(?:%2[134]|%40|[!#$@])fedlens(?:\.nobody|\/|$)/

/** Fedlens names itself in its agent, in the IDs that it makes up, and as an origin. A log of warnings has only the last two. */
const isFromFedlens = ({ agent, path, words }: Incident) =>
  (agent?.includes('Fedlens') ?? false) || MADE_UP_ID.test(path) || words.includes(ANONYMOUS_ORIGIN)

/** `between` has a homeserver try the other's bare address, which has no certificate of its own. */
const isToBareAddress = ({ server, route }: Incident) => route === 'devices' && /^(?:\[|[\d.]+(?::|$))/.test(server)

/** Fedlens asks in order to be refused. Where it has this server ask, and no homeserver answers, the fault is a true one. */
export function isProvoked(incident: Incident): boolean {
  const { direction: way, server, status } = incident
  const isUnanswered = way === 'out' && (status === null || status >= 500) && !isToBareAddress(incident)
  return server === ANONYMOUS_ORIGIN || (!isUnanswered && isFromFedlens(incident))
}
