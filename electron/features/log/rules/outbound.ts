import { parseServerName, withoutPort } from '../../../../shared/basics/server-name.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import {
  allowListFix,
  blacklistFix,
  caFix,
  confirmWith,
  RESET_AFTERWARDS,
  resolverFix,
  routeFix,
} from '../../between/fixes.ts'
import { safeName } from '../../check/fixes/snippets.ts'
import { STAGE, type Incident } from '../incident.ts'
import { BLAME, logRule, type FindingSubject, type FindingTemplate, type LogSymptom, type OutageKind } from '../rule.ts'

const firstHost = ({ servers: [first = ''] }: FindingSubject) => safeName(withoutPort(first))

/** Any answer to it, a 404 too, shows that the way out works. */
const requestTo = (about: FindingSubject) => `curl -sS -m 10 'https://${firstHost(about)}/.well-known/matrix/server'`

const mendRoute = (about: FindingSubject) => ({
  ...routeFix(requestTo(about), firstHost(about)),
  delay: RESET_AFTERWARDS,
})

const DEAD_RESOLVER: FindingTemplate = {
  code: 'outbound.dns',
  message: ({ names }) => `This server cannot look up ${names} in DNS.`,
  remedy: (about) => ({ ...resolverFix(firstHost(about)), delay: RESET_AFTERWARDS }),
  next: 'between',
}

const DEAD_ROUTE: FindingTemplate = {
  code: 'outbound.no-route',
  message: ({ names, words }) => `This server gets no connection to ${names}: ${words}.`,
  remedy: mendRoute,
  next: 'between',
}

const WRONG_ROOTS: FindingTemplate = {
  code: 'outbound.tls',
  message: ({ names }) =>
    `This server refuses the certificates of ${names}. Its list of authorities is old or replaced, its clock is wrong, or something on its way out opens TLS.`,
  remedy: (about) => ({ ...caFix(about.own, requestTo(about)), delay: RESET_AFTERWARDS }),
  next: 'between',
}

const CUT_OFF: FindingTemplate = {
  code: 'outbound.unreachable',
  message: ({ names, words }) =>
    `Requests from this server to ${names} all end in ${words}. The usual causes are its resolver, its route, a proxy on its way out, or too much load.`,
  remedy: (about) => ({
    advice:
      'Try the same request where Synapse runs. A lookup that fails is its resolver, and a timeout or a refusal its route, a firewall or https_proxy. If the request works, look at the load on Synapse, and restart it.',
    snippets: confirmWith(requestTo(about)),
    delay: RESET_AFTERWARDS,
  }),
  next: 'between',
}

export const DNS_OUTAGE: OutageKind = { stopsAt: STAGE.nowhere, wording: () => DEAD_RESOLVER }
export const REFUSAL_OUTAGE: OutageKind = { stopsAt: STAGE.address, wording: () => DEAD_ROUTE }
export const TRUST_OUTAGE: OutageKind = { stopsAt: STAGE.connection, wording: () => WRONG_ROOTS }

/** A request that only ran out of time may have spent it on the lookup. */
export const SILENCE_OUTAGE: OutageKind = {
  stopsAt: STAGE.address,
  wording: (cases) => (cases.some(({ symptom }) => symptom.reach === STAGE.address) ? DEAD_ROUTE : CUT_OFF),
}

/** For an error that says no more than that the way out is at fault. */
export const outageAt = (stopsAt: OutageKind['stopsAt']): OutageKind => ({ stopsAt, wording: () => CUT_OFF })

const MAX_LISTED = 10

/** It stops both directions, so either may show it. */
export const OWN_ALLOW_LIST: Rule<Incident, LogSymptom> = logRule({
  code: 'federation.allow-list',

  // Synapse says the same of a name that is invalid, and of a header that names no origin.
  when: ({ words, server }) =>
    /Federation denied with|not on our federation whitelist/.test(words) &&
    server !== 'None' &&
    parseServerName(server) !== null,
  blame: BLAME.own,
  endsWith: 'answer',
  message: ({ names }) => `This server federates only with the servers on its allow-list, and denies ${names}.`,
  remedy: ({ own, servers }) => allowListFix(own, servers.slice(0, MAX_LISTED)),
  next: 'between',
})

/** Failed requests that one line shows to have stopped on this machine. */
export const OUTBOUND_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    code: 'outbound.blocked-address',
    when: ({ blockedAddress, cause }) => blockedAddress !== null || cause === 'address.private',
    blame: BLAME.own,
    reach: STAGE.nowhere,
    endsWith: 'answer',
    message: ({ names }) =>
      `This server refuses to connect to ${names}: its ip_range_blacklist forbids the address. By default that holds every private range.`,
    remedy({ own, names, cases }) {
      const addresses = [...new Set(cases.flatMap(({ sample }) => sample.address ?? []))].slice(0, MAX_LISTED)
      const fix = blacklistFix(own, names, addresses, addresses.length === 0)
      return addresses.length > 0 ? fix : { advice: 'Take that range out of ip_range_blacklist, and restart Synapse.' }
    },
    next: 'between',
  }),
  logRule({
    code: 'outbound.no-route',
    when: ({ cause }) => cause === 'outbound.no-route',
    blame: BLAME.ownUnlessOthersWork,
    reach: STAGE.address,
    endsWith: 'answer',
    outage: SILENCE_OUTAGE,
    message: ({ names, words }) =>
      `This machine has no route to the last address that it tried for ${names}: ${words}. Either it has no way out at all, or it lacks IPv6, and they have no IPv4 address that works.`,
    remedy: mendRoute,
    next: 'between',
  }),
  logRule({
    code: 'local.out-of-sockets',
    title: CODES['local.out-of-sockets'].narrower.inLog,
    when: ({ cause }) => cause === 'local.out-of-sockets',
    blame: BLAME.own,
    reach: STAGE.nowhere,
    endsWith: 'answer',
    message: ({ names }) => `Synapse had too many open files to connect to ${names}.`,
    remedy: () => ({
      advice: 'Raise its limit on open files: LimitNOFILE in its unit, or ulimits in Docker. Then restart Synapse.',
    }),
    next: 'check-own',
  }),
]
