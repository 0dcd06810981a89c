import { CODES, hasTrait, type Code } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { STAGE, type Incident, type LoggedRoute } from '../incident.ts'
import {
  BLAME,
  lastAccepted,
  logRule,
  untilTested,
  type FindingTemplate,
  type IncidentGroup,
  type LogSymptom,
  type OutageKind,
} from '../rule.ts'

/** Every homeserver serves these, so a 404 there is no ordinary answer, as it is for a profile. */
export const isRequired = (route: LoggedRoute) => route !== 'other' && route !== 'media'

const says = (words: RegExp) => (incident: Incident) => words.test(incident.words)
const isUnrouted = ({ route, status }: Incident) =>
  isRequired(route) && status !== null && (status < 400 || [404, 405, 410].includes(status))

/** Asked for by its name in other capitals, a healthy server gives its own spelling. */
const isKeysOfAnother = ({ cause, error }: Incident) =>
  cause === 'keys.wrong-server-name' && !/'(\S+)' not '\1'/i.test(error)

const acceptsOthersMeanwhile = (found: IncidentGroup) => lastAccepted(found.peer) > found.first

const answered = (code: Code) => ({ code, blame: BLAME.remote, reach: STAGE.answer, next: 'check' }) as const

const ROUTE_MISSING: FindingTemplate = {
  ...answered('http.route-missing'),
  message: ({ names, requests, words }) =>
    `Some requests to ${names} work, but ${requests} do not get to a homeserver that serves them: ${words}.`,
}

const BLOCKS_PUT: FindingTemplate = {
  ...answered('proxy.blocks-put'),
  message: ({ names, requests, words }) =>
    `Other requests to ${names} work, but ${requests}, which use PUT, are turned away: ${words}.`,
}

const REWRITES_PATH: FindingTemplate = {
  ...answered('proxy.rewrites-path'),
  message: ({ names, requests }) =>
    `This server's signature passes at ${names} on plain paths, and fails on ${requests}, which have escapes or a query. So a proxy there alters them.`,
}

/** One message can be refused for its text, so the method is to blame only where joins or invites share its fate. */
function blocksPut(found: IncidentGroup): FindingTemplate | null {
  const { send, join, invite } = found.failed
  return found.isAlwaysPut && send && (join ?? invite) && lastAccepted(found.peer) > 0 ? BLOCKS_PUT : null
}

/** Failed transactions and earlier successes may just be a site that broke in between. */
const routeMissing = (found: IncidentGroup) =>
  acceptsOthersMeanwhile(found) || (lastAccepted(found.peer) > 0 && !found.failed.send) ? ROUTE_MISSING : null

const UNVERIFIABLE: FindingTemplate = {
  code: 'send.cannot-fetch-our-keys',
  title: CODES['send.cannot-fetch-our-keys'].narrower.inLog,
  message: ({ names }) => `Requests get to ${names}, who refuse them because they cannot fetch this server's keys.`,
  remedy: () => ({
    advice: 'Check this server, from outside its network if you can: others fetch its keys by its public name.',
  }),
  next: 'check-own',
}

const DISTRUSTED: FindingTemplate = {
  code: 'send.rejected-signature',
  title: CODES['send.rejected-signature'].narrower.inLog,
  message: ({ names }) =>
    `This server's requests get 401 from ${names}. They cannot fetch its keys, or they hold an earlier key under the same ID, or its name leads to another installation.`,
  remedy: untilTested('Check this server, from outside its network if you can.'),
  next: 'check-own',
}

/** Others refuse this server's signature. */
const SIGNATURE_OUTAGE: OutageKind = {
  stopsAt: STAGE.answer,
  wording: (cases) => (cases.some(({ symptom }) => symptom.code === UNVERIFIABLE.code) ? UNVERIFIABLE : DISTRUSTED),
}

function rewritesPath(found: IncidentGroup): FindingTemplate | null {
  const refused = found.peer.cases.filter(({ symptom }) => symptom.outage === SIGNATURE_OUTAGE)
  return refused.every(({ isAlwaysEscaped }) => isAlwaysEscaped) && acceptsOthersMeanwhile(found) ? REWRITES_PATH : null
}

export const LACKS_KEY = /Failed to find any key|No key for |Error downloading keys|Unable to download key/
export const BAD_SIGNATURE = /Invalid signature for server/

const NO_KEYS_OF_OURS: Rule<Incident, LogSymptom> = logRule({
  ...UNVERIFIABLE,
  when: says(LACKS_KEY),
  blame: BLAME.likelyOwn,
  reach: STAGE.answer,
  outage: SIGNATURE_OUTAGE,
  message: ({ names }) =>
    `Requests get to ${names}, and are refused there for want of this server's keys. Either the way in to this server is broken, or the other's way out is.`,
})

/** What the other homeserver said, where a later line of the request passes its words on. */
export const REASON_RULES: Rule<Incident, LogSymptom>[] = [
  NO_KEYS_OF_OURS,
  logRule({
    code: 'send.rejected-signature',
    when: says(BAD_SIGNATURE),
    blame: BLAME.open,
    reach: STAGE.answer,
    outage: SIGNATURE_OUTAGE,
    narrows: rewritesPath,
    message: ({ names, requests }) =>
      `The signature on this server's ${requests} does not match at ${names}. Either a proxy there alters requests, or this server's key was replaced under the same ID.`,
    remedy: untilTested('Test the two servers against each other.'),
    next: 'between',
  }),
  logRule({
    ...answered('proxy.strips-authorization'),
    when: says(/Missing Authorization/),
    message: ({ names }) => `Requests from this server reach the homeserver of ${names} without their signature.`,
  }),
  logRule({
    ...answered('keys.wrong-server-name'),
    when: (incident) => says(/Destination mismatch/)(incident) || isKeysOfAnother(incident),
    message: ({ names, words }) => `What answers for ${names} is a homeserver of another name: ${words}.`,
    remedy: () => ({
      advice: 'Check the spelling of the name. If it is right, its delegation leads to the wrong server.',
    }),
  }),
  logRule({
    ...answered('federation.allow-list'),
    when: says(/Federation denied with/),
    message: ({ names }) => `This server is not on the allow-list of ${names}.`,
    remedy: () => ({ advice: 'Ask its admin to add this server to federation_domain_whitelist.' }),
    next: 'between',
  }),
]

const ALL_BAD_GATEWAYS: FindingTemplate = {
  code: 'http.bad-gateway',
  message: ({ names, words }) => `Requests to ${names} all get ${words}.`,
  remedy: () => ({
    advice:
      'Check one of them. If it works from here, read the log of the worker or the proxy that this server sends through.',
  }),
  next: 'check',
}

const GATEWAY_OUTAGE: OutageKind = {
  stopsAt: STAGE.answer,
  wording: () => ALL_BAD_GATEWAYS,
  doubt:
    "Each may be down behind its proxy, but a worker in this server's outbound_federation_restricted_to gives the same answer.",
}

/** Answers that show no more than their status. One that no rule takes is a working server's. */
export const STATUS_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    code: 'send.rejected-signature',
    title: CODES['send.rejected-signature'].narrower.inLog,
    when: ({ status, route }) => status === 401 && route !== 'keys',
    blame: BLAME.open,
    reach: STAGE.answer,
    outage: SIGNATURE_OUTAGE,
    yieldsTo: ({ code, reach }) => reach !== undefined && hasTrait(code, 'explains-401'),
    message: ({ names, requests }) =>
      `This server's ${requests} get 401 from ${names}, and the log does not say why. The other may be unable to fetch this server's keys, or hold an old one. Or its proxy rewrites paths, drops the Authorization header, or asks for a login.`,
    remedy: untilTested('Test the two servers against each other.'),
    next: 'between',
  }),
  logRule({
    ...answered('http.challenge'),
    when: ({ status, route }) => route === 'keys' && (status === 401 || status === 403),
    message: ({ names, words }) =>
      `The keys of ${names} are public, yet a request for them gets ${words}. A login, a bot filter or a firewall stands in front.`,
  }),
  logRule({
    ...answered('send.forbidden'),
    title: CODES['send.forbidden'].narrower.inLog,
    when: ({ status, route }) => status === 403 && isRequired(route),
    narrows: blocksPut,
    yieldsTo: ({ code, reach }) => reach !== undefined && code === 'federation.allow-list',
    message: ({ names, requests }) =>
      `This server's ${requests} get 403 from ${names}, and the log does not say why. It may be an allow-list, or a firewall's symptom on the address, the User-Agent, the method or the text of a message.`,
    remedy: untilTested('Test the two servers against each other.'),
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
    endsWith: 'load',
    message: ({ names, requests }) => `This server's ${requests} get 429 from ${names}.`,
  }),
  logRule({
    ...answered('http.bad-gateway'),
    title: CODES['http.bad-gateway'].narrower.down,
    when: ({ cause }) => cause === 'http.bad-gateway',
    outage: GATEWAY_OUTAGE,
    endsWith: 'load',
    message: ({ names, requests, words }) =>
      `The proxy of ${names} answers ${requests} with ${words}. The homeserver behind it, or one of its workers, is down or too slow. Some proxies say the same of a request that is too large.`,
  }),
  logRule({
    ...answered('http.client-only'),
    when: (incident) => isRequired(incident.route) && incident.words === 'Unrecognized request',
    narrows: routeMissing,
    message: ({ names, requests }) => `A homeserver answers for ${names}, and knows no route for ${requests}.`,
  }),
  logRule({
    ...answered('http.not-matrix'),
    when: (incident) => isUnrouted(incident) || (incident.status === null && incident.cause === 'http.not-matrix'),
    narrows: (found) => (found.sample.words.includes('405') && blocksPut(found)) || routeMissing(found),
    yieldsTo: ({ code }) => code === 'http.client-only',
    message: ({ names, requests, words }) =>
      `This server's ${requests} to ${names} get no homeserver's answer: ${words}. A website answers there, or the proxy does not pass /_matrix on whole, or the listener lacks federation.`,
  }),
  logRule({
    ...answered('keys.content-type'),
    when: ({ cause }) => cause === 'keys.content-type',
    message: ({ names, words }) => `Synapse refuses the answers of ${names}: ${words}.`,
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
    reach: STAGE.answer,
    endsWith: 'load',
    message: ({ names, requests, words }) => `This server's ${requests} to ${names} get ${words}.`,
    next: 'check',
  }),
]
