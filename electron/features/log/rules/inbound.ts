import { CODES } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { confirmInSettings } from '../../between/fixes.ts'
import type { Incident } from '../incident.ts'
import {
  BLAME,
  logRule,
  untilTested,
  type FindingTemplate,
  type IncidentGroup,
  type LogSymptom,
  type OutageKind,
} from '../rule.ts'
import { BAD_SIGNATURE, isRequired, LACKS_KEY } from './responses.ts'

const HOMESERVER = /^(?:Synapse|Dendrite|Conduit|conduwuit|continuwuity|Tuwunel|Grapevine|Construct)\b/i
const BY_HAND = /^(?:Mozilla|curl|Wget)\b/
export const FEDERATION_PATH = /^\/_matrix\/(?:federation|key)\//
/** A federation path behind no prefix, or behind any other. */
const STRAY_PATH = /^(?:\/[^/?]*)*?\/(?:federation\/v\d|key\/v2)\//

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
  (incident.words === 'Unrecognized request' || (incident.words === '' && incident.status === 404))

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

const inboundOutage = (wording: FindingTemplate): OutageKind => ({ stopsAt: 'inbound', wording: () => wording })
const SIGNATURES_OUTAGE = inboundOutage(ALTERED_FOR_MANY)

const atOwnDoor = { blame: BLAME.own, next: 'check-own' } as const

const NO_FEDERATION: FindingTemplate = {
  code: 'http.client-only',
  next: 'check-own',
  message: ({ requests }) =>
    `Other servers' ${requests} arrive at a listener that has no federation resource, and get 404.`,
}

const isNeverHeard = ({ peer }: IncidentGroup) => peer.lastHeard === 0

const INBOUND_NO_KEY: Rule<Incident, LogSymptom> = logRule({
  ...NO_KEY,
  when: ({ words }) => LACKS_KEY.test(words),
  blame: BLAME.remoteIfOthersWork,
  endsWith: 'contact',
  outage: inboundOutage(NO_KEYS_AT_ALL),
  message: ({ names }) =>
    `This server refuses requests from ${names}, because it cannot fetch the key that signed them. Either it cannot reach them, or they do not publish that key.`,
  remedy: untilTested('Test the two servers against each other.'),
})

/** Requests that this server refused before it looked at what they ask. */
export const INBOUND_RULES: Rule<Incident, LogSymptom>[] = [
  INBOUND_NO_KEY,
  logRule({
    ...ownProxy('The paths arrive with their escapes decoded or their query cut, which is the work of its proxy.'),
    when: (incident) => BAD_SIGNATURE.test(incident.words) && wasAltered(incident),
    blame: BLAME.own,
    outage: SIGNATURES_OUTAGE,
  }),
  logRule({
    code: 'inbound.bad-signature',
    when: ({ words }) => BAD_SIGNATURE.test(words),
    blame: BLAME.remoteIfOthersWork,
    outage: SIGNATURES_OUTAGE,
    narrows: ({ isAlwaysEscaped, peer, first }) =>
      isAlwaysEscaped && peer.lastHeard > first ? ALTERED_IF_ESCAPED : null,
    yieldsTo: ({ code }) => code === 'inbound.bad-signature',
    message: ({ names, requests }) =>
      `This server refuses ${requests} from ${names}, because their signatures do not match. Either the sender has replaced its key under the same ID, or this server's proxy alters requests.`,
    remedy: untilTested('Test the two servers against each other.'),
    next: 'between',
  }),
  logRule({
    code: 'inbound.wrong-destination',
    when: ({ words }) => words.includes('Destination mismatch'),
    blame: BLAME.ownUnlessOthersWork,
    message: ({ requests, words }) =>
      `Other servers' ${requests} arrive here, addressed to another server name, and are refused: ${words}.`,
    remedy: () => ({
      advice:
        "Compare server_name with the name in your users' IDs. People may be using the host name in its place. Or the delegation of another name, or a proxy that serves several, leads here by mistake.",
      snippets: confirmInSettings('server_name'),
    }),
    next: 'check-own',
  }),
  logRule({
    code: 'inbound.wrong-path',
    ...atOwnDoor,
    when: ({ path, agent }) => STRAY_PATH.test(path) && !FEDERATION_PATH.test(path) && !BY_HAND.test(agent ?? ''),
    message: ({ requests }) =>
      `Other servers' ${requests} arrive on paths that do not begin with /_matrix/federation, and get 404. The proxy in front of this server cuts or changes the prefix.`,
  }),
  logRule({
    code: 'proxy.strips-authorization',
    when: (incident) =>
      /Missing Authorization|missing authentication/.test(incident.words) && isFromHomeserver(incident),
    blame: BLAME.ownUnlessOthersWork,
    message: ({ requests }) =>
      `Homeservers sign every request, yet their ${requests} arrive here without an Authorization header.`,
    next: 'check-own',
  }),
  logRule({
    code: 'http.route-missing',
    ...atOwnDoor,
    when: (incident) => isUnserved(incident) && isRequired(incident.route),
    narrows: (found) => (isNeverHeard(found) && found.failed.send ? NO_FEDERATION : null),
    message: ({ requests }) =>
      `Other servers' ${requests} arrive at a listener or a worker that does not serve them, and get 404.`,
  }),
  logRule({
    code: 'http.route-missing',
    ...atOwnDoor,
    title: CODES['http.route-missing'].narrower.noRouteFor('media'),
    severity: 'warning',
    when: (incident) => isUnserved(incident) && incident.route === 'media',
    yieldsTo: ({ code }) => code === 'http.route-missing',
    message: () =>
      'Other servers ask for media at a listener or a worker that does not serve it, or at a Synapse older than 1.111, and get 404.',
  }),
  logRule({
    code: 'http.rate-limited',
    ...atOwnDoor,
    title: CODES['http.rate-limited'].narrower.ownServer,
    when: ({ status, route, words }) => status === 429 && (isRequired(route) || words.includes('still processing')),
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
    (isFromHomeserver(incident) || !/missing auth|Malformed Authorization|denied with None|^$/i.test(incident.words)),
  blame: BLAME.open,
  message: ({ names, words }) => `This server refuses requests from ${names}: ${words}.`,
  next: 'between',
})
