import { confirmInSettings } from '../../between/where-synapse-runs.ts'
import type { Incident } from '../incident.ts'
import { BLAME } from '../blame.ts'
import { sameAs, untilTested, type Case, type LogRule, type Outage, type Wording } from '../rule.ts'
import { BAD_SIGNATURE, isVital, LACKS_KEY } from './answers.ts'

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
  title: "A sender's keys cannot be fetched",
  stage: 'keys',
  meaning:
    "This server refuses requests because it cannot fetch the sender's keys. With many senders, the fault is its own way out.",
  fix: 'Mend what stops this server from reaching the sender.',
  next: 'between',
} as const

const BAD = {
  code: 'inbound.bad-signature',
  title: 'Signatures do not match',
  stage: 'proxy',
  meaning:
    "This server has the sender's key, and the signature does not match. With many senders, or only on paths with escapes, its own proxy alters requests.",
  fix: sameAs('proxy.rewrites-path').fix,
} as const

const ownProxy = (sign: string): Wording => ({
  ...BAD,
  title: "This server's proxy alters requests",
  message: ({ names, requests }) =>
    `This server refuses ${requests} from ${names}, because their signatures do not match. ${sign} A signature covers the path and the query as they were sent.`,
  remedy: () => ({ advice: `Have the proxy pass paths and queries on unchanged. ${BAD.fix}` }),
  next: 'check-own',
})

const ALTERED_FOR_MANY = ownProxy('So something in front of it alters requests.')
const ALTERED_IF_ESCAPED = ownProxy('Their plain requests pass, so the proxy in front of it alters the others.')

const NO_KEYS_AT_ALL: Wording = {
  ...NO_KEY,
  title: "This server cannot fetch senders' keys",
  message: ({ names }) => `This server refuses requests from ${names}, because it cannot fetch their keys.`,
  remedy: () => ({
    advice:
      'Mend its way out: its resolver, its route or its list of authorities. A test against any other server tells which.',
  }),
}

const inboundOutage = (wording: Wording): Outage => ({ stopsAt: 'inbound', wording: () => wording })
const SIGNATURES_OUTAGE = inboundOutage(ALTERED_FOR_MANY)

const atOwnDoor = { blame: BLAME.own, next: 'check-own' } as const

const NO_FEDERATION: Wording = {
  ...sameAs('http.client-only'),
  next: 'check-own',
  message: ({ requests }) =>
    `Other servers' ${requests} arrive at a listener that has no federation resource, and get 404.`,
}

const isNeverHeard = ({ peer }: Case) => peer.lastHeard === 0

export const INBOUND_NO_KEY: LogRule = {
  ...NO_KEY,
  when: ({ words }) => LACKS_KEY.test(words),
  blame: BLAME.remoteIfOthersWork,
  endsWith: 'contact',
  outage: inboundOutage(NO_KEYS_AT_ALL),
  message: ({ names }) =>
    `This server refuses requests from ${names}, because it cannot fetch the key that signed them. Either it cannot reach them, or they do not publish that key.`,
  remedy: untilTested('Test the two servers against each other.'),
}

/** Requests that this server refused before it looked at what they ask. */
export const INBOUND_RULES: LogRule[] = [
  INBOUND_NO_KEY,
  {
    ...ownProxy('The paths arrive with their escapes decoded or their query cut, which is the work of its proxy.'),
    when: (incident) => BAD_SIGNATURE.test(incident.words) && wasAltered(incident),
    blame: BLAME.own,
    outage: SIGNATURES_OUTAGE,
  },
  {
    ...BAD,
    when: ({ words }) => BAD_SIGNATURE.test(words),
    blame: BLAME.remoteIfOthersWork,
    outage: SIGNATURES_OUTAGE,
    narrows: ({ isAlwaysEscaped, peer, first }) =>
      isAlwaysEscaped && peer.lastHeard > first ? ALTERED_IF_ESCAPED : null,
    yieldsTo: ({ code }) => code === BAD.code,
    message: ({ names, requests }) =>
      `This server refuses ${requests} from ${names}, because their signatures do not match. Either the sender has replaced its key under the same ID, or this server's proxy alters requests.`,
    remedy: untilTested('Test the two servers against each other.'),
    next: 'between',
  },
  {
    code: 'inbound.wrong-destination',
    title: 'Requests are addressed to another server',
    stage: 'name',
    meaning: 'Requests arrive that are signed for another server name than this one.',
    fix: 'If that name is meant to be this server, server_name differs from it. Otherwise its delegation, or the proxy, leads here by mistake.',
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
  },
  {
    code: 'inbound.wrong-path',
    title: 'Requests arrive without /_matrix',
    stage: 'proxy',
    meaning: 'Federation requests arrive with their /_matrix prefix cut off or changed, and get 404.',
    fix: 'Have the proxy pass the path on whole. In nginx, end every proxy_pass at the port, with no slash. In Caddy, use handle, not handle_path. In Traefik, remove stripPrefix.',
    ...atOwnDoor,
    when: ({ path, agent }) => STRAY_PATH.test(path) && !FEDERATION_PATH.test(path) && !BY_HAND.test(agent ?? ''),
    message: ({ requests }) =>
      `Other servers' ${requests} arrive on paths that do not begin with /_matrix/federation, and get 404. The proxy in front of this server cuts or changes the prefix.`,
  },
  {
    ...sameAs('proxy.strips-authorization'),
    when: (incident) =>
      /Missing Authorization|missing authentication/.test(incident.words) && isFromHomeserver(incident),
    blame: BLAME.ownUnlessOthersWork,
    message: ({ requests }) =>
      `Homeservers sign every request, yet their ${requests} arrive here without an Authorization header.`,
    next: 'check-own',
  },
  {
    ...sameAs('http.route-missing'),
    ...atOwnDoor,
    when: (incident) => isUnserved(incident) && isVital(incident.route),
    narrows: (found) => (isNeverHeard(found) && found.failed.send ? NO_FEDERATION : null),
    message: ({ requests }) =>
      `Other servers' ${requests} arrive at a listener or a worker that does not serve them, and get 404.`,
  },
  {
    ...sameAs('http.route-missing'),
    ...atOwnDoor,
    title: 'No route for media',
    severity: 'warning',
    when: (incident) => isUnserved(incident) && incident.route === 'media',
    yieldsTo: ({ code }) => code === 'http.route-missing',
    message: () =>
      'Other servers ask for media at a listener or a worker that does not serve it, or at a Synapse older than 1.111, and get 404.',
  },
  {
    ...sameAs('http.rate-limited'),
    ...atOwnDoor,
    title: 'This server cannot keep up',
    when: ({ status, route, words }) => status === 429 && (isVital(route) || words.includes('still processing')),
    message: ({ names }) =>
      `This server answers ${names} with 429: it is still busy with an earlier transaction of theirs, or rc_federation holds them back. Their messages wait meanwhile.`,
    remedy: () => ({
      advice:
        'If it lasts, find the request that does not end, by its ID in the log, and look at the load on the database.',
    }),
  },
]

export const OTHER_REFUSAL: LogRule = {
  code: 'inbound.refused',
  title: 'Requests are refused',
  stage: 'send',
  meaning:
    'This server does not accept the signature on a request, for a reason that has no other code. The finding quotes it.',
  fix: 'Test the two servers against each other, or show the lines to the admin of the sender.',
  // Anyone can send a header that is missing or malformed, and Fedlens's own checks do.
  when: (incident) =>
    incident.quotes.some(({ message }) => message.startsWith('authenticate_request failed')) &&
    (isFromHomeserver(incident) || !/missing auth|Malformed Authorization|denied with None|^$/i.test(incident.words)),
  blame: BLAME.open,
  message: ({ names, words }) => `This server refuses requests from ${names}: ${words}.`,
  next: 'between',
}
