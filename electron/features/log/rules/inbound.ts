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

const ownProxy = (sign: string): FindingTemplate => ({
  code: 'inbound.bad-signature',
  title: CODES['inbound.bad-signature'].narrower.ownProxy,
  message: ({ names, requests }) =>
    `This server refuses ${requests} from ${names}, because their signatures do not match. ${sign} A signature covers the path and the query as they were sent.`,
  remedy: () => ({
    advice: `Have the proxy pass paths and queries on unchanged. ${CODES['inbound.bad-signature'].fix}`,
  }),
  next: 'check-own',
})

const ALTERED_FOR_MANY = ownProxy('So something in front of it alters requests.')
const ALTERED_IF_ESCAPED = ownProxy('Their plain requests pass, so the proxy in front of it alters the others.')

const NO_KEYS_AT_ALL: FindingTemplate = {
  ...NO_KEY,
  message: ({ names }) => `This server refuses requests from ${names}, because it cannot fetch their keys.`,
  remedy: () => ({
    advice:
      'Mend its way out: its resolver, its route or its list of authorities. A test against any other server tells which.',
  }),
}

const inboundOutage = (template: FindingTemplate): OutageKind => ({ stopsAt: 'inbound', template: () => template })
const SIGNATURES_OUTAGE = inboundOutage(ALTERED_FOR_MANY)

const atOwnListener = { blame: BLAME.own, next: 'check-own' } as const

const NO_FEDERATION: FindingTemplate = {
  code: 'http.client-only',
  next: 'check-own',
  message: ({ requests }) =>
    `Other servers' ${requests} arrive at a listener that has no federation resource, and get 404.`,
}

const hasReceivedNothing = ({ peer }: IncidentGroup) => peer.lastReceived === 0

const INBOUND_NO_KEY: Rule<Incident, LogSymptom> = logRule({
  ...NO_KEY,
  when: ({ reason }) => LACKS_KEY.test(reason),
  blame: BLAME.remoteIfOthersWork,
  recoversOn: 'contact',
  outage: inboundOutage(NO_KEYS_AT_ALL),
  message: ({ names }) =>
    `This server refuses requests from ${names}, because it cannot fetch the key that signed them. Either it cannot reach them, or they do not publish that key.`,
  remedy: testFirst('Test the two servers against each other.'),
})

/** Inbound requests that this server refused before it handled them. */
export const INBOUND_RULES: Rule<Incident, LogSymptom>[] = [
  INBOUND_NO_KEY,
  logRule({
    ...ownProxy('The paths arrive with their escapes decoded or their query cut, which is the work of its proxy.'),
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
      `This server refuses ${requests} from ${names}, because their signatures do not match. Either the sender has replaced its key under the same ID, or this server's proxy alters requests.`,
    remedy: testFirst('Test the two servers against each other.'),
    next: 'between',
  }),
  logRule({
    code: 'inbound.wrong-destination',
    when: ({ reason }) => reason.includes('Destination mismatch'),
    blame: BLAME.ownUnlessOthersWork,
    message: ({ requests, reason }) =>
      `Other servers' ${requests} arrive here, addressed to another server name, and are refused: ${reason}.`,
    remedy: () => ({
      advice:
        "Compare server_name with the name in your users' IDs. People may be using the host name in its place. Or the delegation of another name, or a proxy that serves several, leads here by mistake.",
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
      `Other servers' ${requests} arrive on paths that do not begin with /_matrix/federation, and get 404. The proxy in front of this server cuts or changes the prefix.`,
  }),
  logRule({
    code: 'proxy.strips-authorization',
    when: (incident) =>
      /Missing Authorization|missing authentication/.test(incident.reason) && isFromHomeserver(incident),
    blame: BLAME.ownUnlessOthersWork,
    message: ({ requests }) =>
      `Homeservers sign every request, yet their ${requests} arrive here without an Authorization header.`,
    next: 'check-own',
  }),
  logRule({
    code: 'http.route-missing',
    ...atOwnListener,
    when: (incident) => isUnserved(incident) && isRequired(incident.route),
    refine: (group) => (hasReceivedNothing(group) && group.failed.send ? NO_FEDERATION : null),
    message: ({ requests }) =>
      `Other servers' ${requests} arrive at a listener or a worker that does not serve them, and get 404.`,
  }),
  logRule({
    code: 'http.route-missing',
    ...atOwnListener,
    title: CODES['http.route-missing'].narrower.noRouteFor('media'),
    severity: 'warning',
    when: (incident) => isUnserved(incident) && incident.route === 'media',
    isExplainedBy: ({ code }) => code === 'http.route-missing',
    message: () =>
      'Other servers ask for media at a listener or a worker that does not serve it, or at a Synapse older than 1.111, and get 404.',
  }),
  logRule({
    code: 'http.rate-limited',
    ...atOwnListener,
    title: CODES['http.rate-limited'].narrower.ownServer,
    when: ({ status, route, reason }) => status === 429 && (isRequired(route) || reason.includes('still processing')),
    message: ({ names }) =>
      `This server answers ${names} with 429: it is still busy with an earlier transaction of theirs, or rc_federation holds them back. Their messages wait meanwhile.`,
    remedy: () => ({
      advice:
        'If it lasts, find the request that does not end, by its ID in the log, and look at the load on the database.',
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
  message: ({ names, reason }) => `This server refuses requests from ${names}: ${reason}.`,
  next: 'between',
})
