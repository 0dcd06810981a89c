import { runRules, type Rule } from '../../../../shared/findings/rule.ts'
import { ANONYMOUS_ORIGIN } from '../../../core/probe/transaction.ts'
import { BLAME } from '../blame.ts'
import type { Incident } from '../incident.ts'
import type { Symptom } from '../rule.ts'
import { REASON_RULES, STATUS_RULES } from './answers.ts'
import { CONNECTION_RULES } from './connection.ts'
import { DISCOVERY_RULES } from './discovery.ts'
import { INBOUND_RULES, OTHER_REFUSAL } from './inbound.ts'
import { OWN_ERROR } from './own-errors.ts'
import { HOSTED_RULES, JOIN_RULES, RECEIVED_EVENT_RULES, SENT_EVENT_RULES } from './rooms.ts'
import { OWN_ALLOW_LIST, WAY_OUT_RULES } from './way-out.ts'

const MADE_UP_ID = /\/send\/fedlens-|(?:%2[134]|%40|[!#$@])fedlens(?:\.nobody|\/|$)/

/** For a request that Synapse did not make. Any failure in the log says more. */
export const HELD_BACK: Symptom = {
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
  ...WAY_OUT_RULES,
  ...DISCOVERY_RULES,
  ...CONNECTION_RULES,
  ...REASON_RULES,
  ...STATUS_RULES,
]
const REFUSED = [...REASON_RULES, ...JOIN_RULES, ...STATUS_RULES]

/** The first match wins. */
const RULES_BY_WAY: Record<Exclude<Incident['way'], 'out'>, Rule<Incident, Symptom>[]> = {
  in: [OWN_ERROR, OWN_ALLOW_LIST, ...INBOUND_RULES, ...HOSTED_RULES, OTHER_REFUSAL],
  local: [OWN_ERROR, OWN_ALLOW_LIST, ...JOIN_RULES],
  'event-out': SENT_EVENT_RULES,
  'event-in': [OWN_ERROR, ...RECEIVED_EVENT_RULES],
}

/** Fedlens names itself in its agent, in the IDs that it makes up, and as an origin. A log of warnings has only the last two. */
const isFromFedlens = ({ agent, path, words }: Incident) =>
  (agent?.includes('Fedlens') ?? false) || MADE_UP_ID.test(path) || words.includes(ANONYMOUS_ORIGIN)

/** `between` has a homeserver try the other's bare address, which has no certificate of its own. */
const isToBareAddress = ({ server, route }: Incident) => route === 'devices' && /^(?:\[|[\d.]+(?::|$))/.test(server)

/** Fedlens asks in order to be refused. Where it has this server ask, and no homeserver answers, the fault is a true one. */
export function isProvoked(incident: Incident): boolean {
  const { way, server, status } = incident
  const isUnanswered = way === 'out' && (status === null || status >= 500) && !isToBareAddress(incident)
  return server === ANONYMOUS_ORIGIN || (!isUnanswered && isFromFedlens(incident))
}

/** Synapse takes a 5xx for no answer, and never logs the words in it. */
function rulesOfRequest({ status }: Incident): Rule<Incident, Symptom>[] {
  if (status === null) return UNANSWERED
  return status < 500 ? REFUSED : STATUS_RULES
}

/** Null for what is no fault, such as a working server's 404 for a profile. */
export function symptomOf(incident: Incident): Symptom | null {
  const rules = incident.way === 'out' ? rulesOfRequest(incident) : RULES_BY_WAY[incident.way]
  const [first] = runRules(rules, incident)
  return first?.found ?? null
}
