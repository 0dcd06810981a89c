import { CODES, hasTrait, type Code } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { PROGRESS, type Incident, type LoggedRoute } from '../incident.ts'
import {
  BLAME,
  lastAccepted,
  logRule,
  testFirst,
  type FindingTemplate,
  type IncidentGroup,
  type LogSymptom,
  type OutageKind,
} from '../rule.ts'

/** Every homeserver serves these routes, so a 404 there is a fault. For a profile or a file it is a normal answer. */
export const isRequired = (route: LoggedRoute) => route !== 'other' && route !== 'media'

const reasonMatches = (reason: RegExp) => (incident: Incident) => reason.test(incident.reason)
const isUnrouted = ({ route, status }: Incident) =>
  isRequired(route) && status !== null && (status < 400 || [404, 405, 410].includes(status))

/** A healthy server returns its own spelling of its name, which may differ in case only. */
const isKeysOfAnother = ({ cause, error }: Incident) =>
  cause === 'keys.wrong-server-name' && !/'(\S+)' not '\1'/i.test(error)

const acceptsOthersMeanwhile = (group: IncidentGroup) => lastAccepted(group.peer) > group.first

const answered = (code: Code) => ({ code, blame: BLAME.remote, progress: PROGRESS.response, next: 'check' }) as const

const ROUTE_MISSING: FindingTemplate = {
  ...answered('http.route-missing'),
  message: ({ names, requests, reason }) =>
    `Some requests to ${names} work, but ${requests} do not reach a homeserver that handles them: ${reason}.`,
}

const BLOCKS_PUT: FindingTemplate = {
  ...answered('proxy.blocks-put'),
  message: ({ names, requests, reason }) =>
    `Other requests to ${names} work, but ${requests}, which use PUT, are refused: ${reason}.`,
}

const REWRITES_PATH: FindingTemplate = {
  ...answered('proxy.rewrites-path'),
  message: ({ names, requests }) =>
    `Your homeserver's signature is accepted by ${names} on plain paths. It is rejected on ${requests}, whose URLs have percent-encoding or a query. So a proxy on their side changes those URLs.`,
}

/** A firewall can refuse one message for its text, so blame the method only if joins or invites fail too. */
function blocksPut(group: IncidentGroup): FindingTemplate | null {
  const { send, join, invite } = group.failed
  return group.isAlwaysPut && send && (join ?? invite) && lastAccepted(group.peer) > 0 ? BLOCKS_PUT : null
}

/** If transactions fail after earlier successes, the whole site may have broken in between. */
const routeMissing = (group: IncidentGroup) =>
  acceptsOthersMeanwhile(group) || (lastAccepted(group.peer) > 0 && !group.failed.send) ? ROUTE_MISSING : null

const KEYS_NOT_FETCHED: FindingTemplate = {
  code: 'send.cannot-fetch-our-keys',
  title: CODES['send.cannot-fetch-our-keys'].narrower.inLog,
  message: ({ names }) =>
    `Your homeserver's requests reach ${names}, but are rejected. Those servers cannot fetch your homeserver's signing key.`,
  remedy: () => ({
    advice:
      "Test both directions, from outside your homeserver's network if you can. Other servers fetch its signing key through its public name.",
  }),
  next: 'between',
}

const SIGNATURE_REJECTED: FindingTemplate = {
  code: 'send.rejected-signature',
  title: CODES['send.rejected-signature'].narrower.inLog,
  message: ({ names }) =>
    `Your homeserver's requests get 401 from ${names}. Either those servers cannot fetch your signing key, or they have cached an old key with the same ID, or your server name leads to another installation.`,
  remedy: testFirst("Test both directions, from outside your homeserver's network if you can."),
  next: 'between',
}

/** Others refuse this server's signature. */
const SIGNATURE_OUTAGE: OutageKind = {
  stopsAt: PROGRESS.response,
  template: (groups) =>
    groups.some(({ symptom }) => symptom.code === KEYS_NOT_FETCHED.code) ? KEYS_NOT_FETCHED : SIGNATURE_REJECTED,
}

function rewritesPath(group: IncidentGroup): FindingTemplate | null {
  const refused = group.peer.groups.filter(({ symptom }) => symptom.outage === SIGNATURE_OUTAGE)
  return refused.every(({ isAlwaysEscaped }) => isAlwaysEscaped) && acceptsOthersMeanwhile(group) ? REWRITES_PATH : null
}

export const LACKS_KEY = /Failed to find any key|No key for |Error downloading keys|Unable to download key/
export const BAD_SIGNATURE = /Invalid signature for server/

const OWN_KEYS_MISSING: Rule<Incident, LogSymptom> = logRule({
  ...KEYS_NOT_FETCHED,
  when: reasonMatches(LACKS_KEY),
  blame: BLAME.likelyOwn,
  progress: PROGRESS.response,
  outage: SIGNATURE_OUTAGE,
  message: ({ names }) =>
    `Your homeserver's requests reach ${names}, but are rejected because your signing key cannot be fetched. Either your key endpoint is unreachable, or the other side cannot make outbound requests.`,
})

/** Rules on the other homeserver's reason, where a later line of the request shows it. */
export const REASON_RULES: Rule<Incident, LogSymptom>[] = [
  OWN_KEYS_MISSING,
  logRule({
    code: 'send.rejected-signature',
    when: reasonMatches(BAD_SIGNATURE),
    blame: BLAME.unknown,
    progress: PROGRESS.response,
    outage: SIGNATURE_OUTAGE,
    refine: rewritesPath,
    message: ({ names, requests }) =>
      `The signature on your homeserver's ${requests} is rejected by ${names} as invalid. Either a proxy on their side changes requests, or your signing key was replaced and kept the same ID.`,
    remedy: testFirst('Test both directions.'),
    next: 'between',
  }),
  logRule({
    ...answered('proxy.strips-authorization'),
    when: reasonMatches(/Missing Authorization/),
    message: ({ names }) => `Your homeserver's requests arrive at ${names} without their signature.`,
  }),
  logRule({
    ...answered('keys.wrong-server-name'),
    when: (incident) => reasonMatches(/Destination mismatch/)(incident) || isKeysOfAnother(incident),
    message: ({ names, reason }) => `The homeserver that answers for ${names} has a different server name: ${reason}.`,
    remedy: () => ({
      advice: 'Check the spelling of the name. If the name is right, its delegation leads to the wrong server.',
    }),
  }),
  logRule({
    ...answered('federation.allow-list'),
    when: reasonMatches(/Federation denied with/),
    message: ({ names }) => `Your homeserver is not on the allow-list of ${names}.`,
    remedy: () => ({ advice: 'Ask their admin to add your homeserver to federation_domain_whitelist.' }),
    next: 'between',
  }),
]

const ALL_BAD_GATEWAYS: FindingTemplate = {
  code: 'http.bad-gateway',
  message: ({ names, reason }) => `Requests to ${names} all get ${reason}.`,
  remedy: () => ({
    advice:
      'Test one of these servers. If it works from this computer, read the log of the worker or proxy that your homeserver sends through.',
  }),
  next: 'between',
}

const GATEWAY_OUTAGE: OutageKind = {
  stopsAt: PROGRESS.response,
  template: () => ALL_BAD_GATEWAYS,
  caveat:
    'Each server may be down behind its own proxy. But a failing worker in your outbound_federation_restricted_to gives the same response.',
}

/** Rules on the status alone. A response that matches none comes from a working server. */
export const STATUS_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    code: 'send.rejected-signature',
    title: CODES['send.rejected-signature'].narrower.inLog,
    when: ({ status, route }) => status === 401 && route !== 'keys',
    blame: BLAME.unknown,
    progress: PROGRESS.response,
    outage: SIGNATURE_OUTAGE,
    isExplainedBy: ({ code, progress }) => progress !== undefined && hasTrait(code, 'explains-401'),
    message: ({ names, requests }) =>
      `Your homeserver's ${requests} get 401 from ${names}, and the log does not say why. The other side may be unable to fetch your signing keys, or may have cached an old key. Or its proxy rewrites paths, drops the Authorization header, or asks for a login.`,
    remedy: testFirst('Test both directions.'),
    next: 'between',
  }),
  logRule({
    ...answered('http.challenge'),
    when: ({ status, route }) => route === 'keys' && (status === 401 || status === 403),
    message: ({ names, reason }) =>
      `A request for the public keys of ${names} gets ${reason}. A login page, a bot filter or a firewall blocks the request.`,
    next: 'between',
  }),
  logRule({
    ...answered('send.forbidden'),
    title: CODES['send.forbidden'].narrower.inLog,
    when: ({ status, route }) => status === 403 && isRequired(route),
    refine: blocksPut,
    isExplainedBy: ({ code, progress }) => progress !== undefined && code === 'federation.allow-list',
    message: ({ names, requests }) =>
      `Your homeserver's ${requests} get 403 from ${names}, and the log does not say why. The cause may be an allow-list, or a firewall rule on the address, the User-Agent, the method or the text of a message.`,
    remedy: testFirst('Test both directions.'),
    next: 'between',
  }),
  logRule({
    ...answered('proxy.body-limit'),
    when: ({ status }) => status === 413,
    message: ({ names, requests }) =>
      `Large ${requests} to ${names} are refused because of their size. Synapse retries a refused transaction, which delays all later ones.`,
  }),
  logRule({
    ...answered('http.rate-limited'),
    when: ({ status }) => status === 429,
    recoversOn: 'load',
    message: ({ names, requests }) =>
      `Your homeserver's ${requests} get 429 (too many requests) from ${names}. Element Server Suite also answers 429 while its homeserver is down.`,
    next: 'between',
  }),
  logRule({
    ...answered('http.bad-gateway'),
    title: CODES['http.bad-gateway'].narrower.down,
    when: ({ cause }) => cause === 'http.bad-gateway',
    outage: GATEWAY_OUTAGE,
    recoversOn: 'load',
    message: ({ names, requests, reason }) =>
      `The proxy of ${names} answers ${requests} with ${reason}. The homeserver behind the proxy, or one of its workers, is down or too slow. Some proxies give the same response to a request that is too large.`,
  }),
  logRule({
    ...answered('http.client-only'),
    when: (incident) => isRequired(incident.route) && incident.reason === 'Unrecognized request',
    refine: routeMissing,
    message: ({ names, requests }) => `A homeserver answers for ${names}, but has no route for ${requests}.`,
  }),
  logRule({
    ...answered('http.not-matrix'),
    when: (incident) => isUnrouted(incident) || (incident.status === null && incident.cause === 'http.not-matrix'),
    refine: (group) => (group.sample.reason.includes('405') && blocksPut(group)) || routeMissing(group),
    isExplainedBy: ({ code }) => code === 'http.client-only',
    message: ({ names, requests, reason }) =>
      `Your homeserver's ${requests} to ${names} get a response that is not from a homeserver: ${reason}. Either a website answers there, or the proxy does not forward all of /_matrix, or the listener has no federation resource.`,
  }),
  logRule({
    ...answered('keys.content-type'),
    when: ({ cause }) => cause === 'keys.content-type',
    message: ({ names, reason }) => `Synapse rejects the responses from ${names}: ${reason}.`,
  }),
  logRule({
    ...answered('keys.bad-signature'),
    when: ({ cause }) => cause === 'keys.bad-signature',
    message: ({ names }) => `The key document of ${names} is not signed by a key that it publishes.`,
  }),
  logRule({
    code: 'http.error',
    when: ({ status, route }) => status !== null && (status >= 500 || isRequired(route)),
    blame: BLAME.likelyRemote,
    progress: PROGRESS.response,
    recoversOn: 'load',
    message: ({ names, requests, reason }) => `Your homeserver's ${requests} to ${names} get ${reason}.`,
    next: 'between',
  }),
]
