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
    `Some requests to ${names} work, but ${requests} do not get to a homeserver that serves them: ${reason}.`,
}

const BLOCKS_PUT: FindingTemplate = {
  ...answered('proxy.blocks-put'),
  message: ({ names, requests, reason }) =>
    `Other requests to ${names} work, but ${requests}, which use PUT, are turned away: ${reason}.`,
}

const REWRITES_PATH: FindingTemplate = {
  ...answered('proxy.rewrites-path'),
  message: ({ names, requests }) =>
    `This server's signature passes at ${names} on plain paths, and fails on ${requests}, which have escapes or a query. So a proxy there alters them.`,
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
  message: ({ names }) => `Requests get to ${names}, who refuse them because they cannot fetch this server's keys.`,
  remedy: () => ({
    advice: 'Check this server, from outside its network if you can: others fetch its keys by its public name.',
  }),
  next: 'check-own',
}

const SIGNATURE_REJECTED: FindingTemplate = {
  code: 'send.rejected-signature',
  title: CODES['send.rejected-signature'].narrower.inLog,
  message: ({ names }) =>
    `This server's requests get 401 from ${names}. They cannot fetch its keys, or they hold an earlier key under the same ID, or its name leads to another installation.`,
  remedy: testFirst('Check this server, from outside its network if you can.'),
  next: 'check-own',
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
    `Requests get to ${names}, and are refused there for want of this server's keys. Either the way in to this server is broken, or the other's way out is.`,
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
      `The signature on this server's ${requests} does not match at ${names}. Either a proxy there alters requests, or this server's key was replaced under the same ID.`,
    remedy: testFirst('Test the two servers against each other.'),
    next: 'between',
  }),
  logRule({
    ...answered('proxy.strips-authorization'),
    when: reasonMatches(/Missing Authorization/),
    message: ({ names }) => `Requests from this server reach the homeserver of ${names} without their signature.`,
  }),
  logRule({
    ...answered('keys.wrong-server-name'),
    when: (incident) => reasonMatches(/Destination mismatch/)(incident) || isKeysOfAnother(incident),
    message: ({ names, reason }) => `What answers for ${names} is a homeserver of another name: ${reason}.`,
    remedy: () => ({
      advice: 'Check the spelling of the name. If it is right, its delegation leads to the wrong server.',
    }),
  }),
  logRule({
    ...answered('federation.allow-list'),
    when: reasonMatches(/Federation denied with/),
    message: ({ names }) => `This server is not on the allow-list of ${names}.`,
    remedy: () => ({ advice: 'Ask its admin to add this server to federation_domain_whitelist.' }),
    next: 'between',
  }),
]

const ALL_BAD_GATEWAYS: FindingTemplate = {
  code: 'http.bad-gateway',
  message: ({ names, reason }) => `Requests to ${names} all get ${reason}.`,
  remedy: () => ({
    advice:
      'Check one of them. If it works from here, read the log of the worker or the proxy that this server sends through.',
  }),
  next: 'check',
}

const GATEWAY_OUTAGE: OutageKind = {
  stopsAt: PROGRESS.response,
  template: () => ALL_BAD_GATEWAYS,
  caveat:
    "Each may be down behind its proxy, but a worker in this server's outbound_federation_restricted_to gives the same answer.",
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
      `This server's ${requests} get 401 from ${names}, and the log does not say why. The other may be unable to fetch this server's keys, or hold an old one. Or its proxy rewrites paths, drops the Authorization header, or asks for a login.`,
    remedy: testFirst('Test the two servers against each other.'),
    next: 'between',
  }),
  logRule({
    ...answered('http.challenge'),
    when: ({ status, route }) => route === 'keys' && (status === 401 || status === 403),
    message: ({ names, reason }) =>
      `The keys of ${names} are public, yet a request for them gets ${reason}. A login, a bot filter or a firewall stands in front.`,
  }),
  logRule({
    ...answered('send.forbidden'),
    title: CODES['send.forbidden'].narrower.inLog,
    when: ({ status, route }) => status === 403 && isRequired(route),
    refine: blocksPut,
    isExplainedBy: ({ code, progress }) => progress !== undefined && code === 'federation.allow-list',
    message: ({ names, requests }) =>
      `This server's ${requests} get 403 from ${names}, and the log does not say why. It may be an allow-list, or a firewall's symptom on the address, the User-Agent, the method or the text of a message.`,
    remedy: testFirst('Test the two servers against each other.'),
    next: 'between',
  }),
  logRule({
    ...answered('proxy.body-limit'),
    when: ({ status }) => status === 413,
    message: ({ names, requests }) =>
      `Large ${requests} to ${names} are refused for their size. Synapse repeats a transaction, so it holds up all later ones.`,
  }),
  logRule({
    ...answered('http.rate-limited'),
    when: ({ status }) => status === 429,
    recoversOn: 'load',
    message: ({ names, requests }) => `This server's ${requests} get 429 from ${names}.`,
  }),
  logRule({
    ...answered('http.bad-gateway'),
    title: CODES['http.bad-gateway'].narrower.down,
    when: ({ cause }) => cause === 'http.bad-gateway',
    outage: GATEWAY_OUTAGE,
    recoversOn: 'load',
    message: ({ names, requests, reason }) =>
      `The proxy of ${names} answers ${requests} with ${reason}. The homeserver behind it, or one of its workers, is down or too slow. Some proxies say the same of a request that is too large.`,
  }),
  logRule({
    ...answered('http.client-only'),
    when: (incident) => isRequired(incident.route) && incident.reason === 'Unrecognized request',
    refine: routeMissing,
    message: ({ names, requests }) => `A homeserver answers for ${names}, and knows no route for ${requests}.`,
  }),
  logRule({
    ...answered('http.not-matrix'),
    when: (incident) => isUnrouted(incident) || (incident.status === null && incident.cause === 'http.not-matrix'),
    refine: (group) => (group.sample.reason.includes('405') && blocksPut(group)) || routeMissing(group),
    isExplainedBy: ({ code }) => code === 'http.client-only',
    message: ({ names, requests, reason }) =>
      `This server's ${requests} to ${names} get no homeserver's answer: ${reason}. A website answers there, or the proxy does not pass /_matrix on whole, or the listener lacks federation.`,
  }),
  logRule({
    ...answered('keys.content-type'),
    when: ({ cause }) => cause === 'keys.content-type',
    message: ({ names, reason }) => `Synapse refuses the answers of ${names}: ${reason}.`,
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
    message: ({ names, requests, reason }) => `This server's ${requests} to ${names} get ${reason}.`,
    next: 'check',
  }),
]
