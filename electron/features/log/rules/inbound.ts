import { CODES } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { confirmInSettings } from '../../between/fixes.ts'
import type { Incident } from '../incident.ts'
import {
  BLAME,
  logRule,
  testFirst,
  type FindingTemplate,
  type IncidentGroup,
  type LogSymptom,
  type OutageKind,
} from '../rule.ts'
import { BAD_SIGNATURE, isRequired, LACKS_KEY } from './responses.ts'

const HOMESERVER = /^(?:Synapse|Dendrite|Conduit|conduwuit|continuwuity|Tuwunel|Grapevine|Construct)\b/i
const BROWSER_OR_CURL = /^(?:Mozilla|curl|Wget)\b/
export const FEDERATION_PATH = /^\/_matrix\/(?:federation|key)\//
/** A federation path with any prefix, or none. */
const ANY_PREFIX_PATH = /^(?:\/[^/?]*)*?\/(?:federation\/v\d|key\/v2)\//

/** Scanners and admins send unsigned requests too, and ask for paths that do not exist. */
const isFromHomeserver = ({ agent }: Incident) => HOMESERVER.test(agent ?? '')

/** Synapse escapes the sigils of IDs, and never asks to join without naming versions. Other homeservers differ. */
function wasAltered({ path, agent }: Incident): boolean {
  const isAltered = /^[^?]*\/[!$@]/.test(path) || /\/make_join\/[^?]*$/.test(path)
  return isAltered && (agent === null || agent.startsWith('Synapse'))
}

const isUnserved = (incident: Incident) =>
  isFromHomeserver(incident) &&
  incident.server === '' &&
  FEDERATION_PATH.test(incident.path) &&
  (incident.reason === 'Unrecognized request' || (incident.reason === '' && incident.status === 404))

const NO_KEY = {
  code: 'inbound.no-key',
  next: 'between',
} as const

const ownProxy = (evidence: string): FindingTemplate => ({
  code: 'inbound.bad-signature',
  title: CODES['inbound.bad-signature'].narrower.ownProxy,
  message: ({ names, requests }) =>
    `Your homeserver rejects ${requests} from ${names}, because their signatures do not match. ${evidence} A signature covers the path and the query exactly as they were sent.`,
  remedy: () => ({
    advice: `Make your proxy forward paths and queries unchanged. ${CODES['inbound.bad-signature'].fix}`,
  }),
  next: 'check-own',
})

const ALTERED_FOR_MANY = ownProxy('So something in front of your homeserver changes requests.')
const ALTERED_IF_ESCAPED = ownProxy(
  'Their requests with plain paths are accepted, so your proxy changes the other URLs.',
)

const NO_KEYS_AT_ALL: FindingTemplate = {
  ...NO_KEY,
  message: ({ names }) => `Your homeserver rejects requests from ${names}, because it cannot fetch their signing keys.`,
  remedy: () => ({
    advice:
      "Fix your homeserver's outbound requests. The cause is its resolver, its route or its CA list. A test against any other server shows which.",
  }),
}

const inboundOutage = (template: FindingTemplate): OutageKind => ({ stopsAt: 'inbound', template: () => template })
const SIGNATURES_OUTAGE = inboundOutage(ALTERED_FOR_MANY)

const atOwnListener = { blame: BLAME.own, next: 'check-own' } as const

const NO_FEDERATION: FindingTemplate = {
  code: 'http.client-only',
  next: 'check-own',
  message: ({ requests }) => `Inbound ${requests} arrive at a listener that has no federation resource, and get 404.`,
}

const hasReceivedNothing = ({ peer }: IncidentGroup) => peer.lastReceived === 0

const INBOUND_NO_KEY: Rule<Incident, LogSymptom> = logRule({
  ...NO_KEY,
  when: ({ reason }) => LACKS_KEY.test(reason),
  blame: BLAME.remoteIfOthersWork,
  recoversOn: 'contact',
  outage: inboundOutage(NO_KEYS_AT_ALL),
  message: ({ names }) =>
    `Your homeserver rejects requests from ${names}, because it cannot fetch the key that signed them. Either your homeserver cannot reach the sender, or the sender does not publish that key.`,
  remedy: testFirst('Test both directions.'),
})

/** Inbound requests that this server refused before it handled them. */
export const INBOUND_RULES: Rule<Incident, LogSymptom>[] = [
  INBOUND_NO_KEY,
  logRule({
    ...ownProxy('The paths arrive percent-decoded or without their query, so your proxy changes them.'),
    when: (incident) => BAD_SIGNATURE.test(incident.reason) && wasAltered(incident),
    blame: BLAME.own,
    outage: SIGNATURES_OUTAGE,
  }),
  logRule({
    code: 'inbound.bad-signature',
    when: ({ reason }) => BAD_SIGNATURE.test(reason),
    blame: BLAME.remoteIfOthersWork,
    outage: SIGNATURES_OUTAGE,
    refine: ({ isAlwaysEscaped, peer, first }) =>
      isAlwaysEscaped && peer.lastReceived > first ? ALTERED_IF_ESCAPED : null,
    isExplainedBy: ({ code }) => code === 'inbound.bad-signature',
    message: ({ names, requests }) =>
      `Your homeserver rejects ${requests} from ${names}, because their signatures do not match. Either the sender replaced its signing key and kept the same ID, or your proxy changes requests.`,
    remedy: testFirst('Test both directions.'),
    next: 'between',
  }),
  logRule({
    code: 'inbound.wrong-destination',
    when: ({ reason }) => reason.includes('Destination mismatch'),
    blame: BLAME.ownUnlessOthersWork,
    message: ({ requests, reason }) =>
      `Your homeserver rejects inbound ${requests} that are addressed to a different server name: ${reason}.`,
    remedy: () => ({
      advice:
        "Compare server_name with the name in your users' IDs. People may be using the host name instead. Or another name's delegation, or a proxy that serves several names, leads to your homeserver by mistake.",
      snippets: confirmInSettings('server_name'),
    }),
    next: 'check-own',
  }),
  logRule({
    code: 'inbound.wrong-path',
    ...atOwnListener,
    when: ({ path, agent }) =>
      ANY_PREFIX_PATH.test(path) && !FEDERATION_PATH.test(path) && !BROWSER_OR_CURL.test(agent ?? ''),
    message: ({ requests }) =>
      `Inbound ${requests} arrive on paths that do not begin with /_matrix/federation, and get 404. Your proxy removes or changes the prefix.`,
  }),
  logRule({
    code: 'proxy.strips-authorization',
    when: (incident) =>
      /Missing Authorization|missing authentication/.test(incident.reason) && isFromHomeserver(incident),
    blame: BLAME.ownUnlessOthersWork,
    message: ({ requests }) =>
      `Inbound ${requests} from other homeservers arrive without an Authorization header, although homeservers sign these requests.`,
    next: 'check-own',
  }),
  logRule({
    code: 'http.route-missing',
    ...atOwnListener,
    when: (incident) => isUnserved(incident) && isRequired(incident.route),
    refine: (group) => (hasReceivedNothing(group) && group.failed.send ? NO_FEDERATION : null),
    message: ({ requests }) =>
      `Inbound ${requests} arrive at a listener or worker that does not handle them, and get 404.`,
  }),
  logRule({
    code: 'http.route-missing',
    ...atOwnListener,
    title: CODES['http.route-missing'].narrower.noRouteFor('media'),
    severity: 'warning',
    when: (incident) => isUnserved(incident) && incident.route === 'media',
    isExplainedBy: ({ code }) => code === 'http.route-missing',
    message: () =>
      'Inbound media requests get 404. They arrive at a listener or worker that does not serve media, or your Synapse is older than 1.111.',
  }),
  logRule({
    code: 'http.rate-limited',
    ...atOwnListener,
    title: CODES['http.rate-limited'].narrower.ownServer,
    when: ({ status, route, reason }) => status === 429 && (isRequired(route) || reason.includes('still processing')),
    message: ({ names }) =>
      `Your homeserver answers requests from ${names} with 429. Either it is still processing their previous transaction, or rc_federation limits them. Their messages are delayed.`,
    remedy: () => ({
      advice:
        'If this continues, search the log by request ID for a request that never finishes, and check the load on the database.',
    }),
  }),
]

export const OTHER_REFUSAL: Rule<Incident, LogSymptom> = logRule({
  code: 'inbound.refused',
  // Anyone can send a header that is missing or malformed, and Fedlens's own checks do.
  when: (incident) =>
    incident.quotes.some(({ message }) => message.startsWith('authenticate_request failed')) &&
    (isFromHomeserver(incident) || !/missing auth|Malformed Authorization|denied with None|^$/i.test(incident.reason)),
  blame: BLAME.unknown,
  message: ({ names, reason }) => `Your homeserver rejects requests from ${names}: ${reason}.`,
  next: 'between',
})
