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
import { PROGRESS, type Incident } from '../incident.ts'
import { BLAME, logRule, type FindingSubject, type FindingTemplate, type LogSymptom, type OutageKind } from '../rule.ts'

const firstHost = ({ servers: [first = ''] }: FindingSubject) => safeName(withoutPort(first))

/** Any response to this, even a 404, shows that outbound requests work. */
const requestTo = (subject: FindingSubject) =>
  `curl -sS -m 10 'https://${firstHost(subject)}/.well-known/matrix/server'`

const outboundRouteFix = (subject: FindingSubject) => ({
  ...routeFix(requestTo(subject), firstHost(subject)),
  delay: RESET_AFTERWARDS,
})

const RESOLVER_FAILS: FindingTemplate = {
  code: 'outbound.dns',
  message: ({ names }) => `Your homeserver cannot look up ${names} in DNS.`,
  remedy: (subject) => ({ ...resolverFix(firstHost(subject)), delay: RESET_AFTERWARDS }),
  next: 'between',
}

const ROUTE_FAILS: FindingTemplate = {
  code: 'outbound.no-route',
  message: ({ names, reason }) => `Your homeserver cannot connect to ${names}: ${reason}.`,
  remedy: outboundRouteFix,
  next: 'between',
}

const WRONG_CA_LIST: FindingTemplate = {
  code: 'outbound.tls',
  message: ({ names }) =>
    `Your homeserver rejects the certificates of ${names}. Either its CA list is old or was replaced, or its clock is wrong, or something intercepts its outbound TLS connections.`,
  remedy: (subject) => ({ ...caFix(subject.own, requestTo(subject)), delay: RESET_AFTERWARDS }),
  next: 'between',
}

const OUTBOUND_FAILS: FindingTemplate = {
  code: 'outbound.unreachable',
  message: ({ names, reason }) =>
    `Your homeserver's requests to ${names} all fail: ${reason}. The usual causes are its resolver, its route, an outbound proxy, or too much load.`,
  remedy: (subject) => ({
    advice:
      'Try the same request where Synapse runs. If the lookup fails, fix the resolver. If the connection times out or is refused, check the route, the firewall and https_proxy. If the request works, check the load on Synapse, and restart Synapse.',
    snippets: confirmWith(requestTo(subject)),
    delay: RESET_AFTERWARDS,
  }),
  next: 'between',
}

export const DNS_OUTAGE: OutageKind = { stopsAt: PROGRESS.none, template: () => RESOLVER_FAILS }
export const REFUSAL_OUTAGE: OutageKind = { stopsAt: PROGRESS.address, template: () => ROUTE_FAILS }
export const TRUST_OUTAGE: OutageKind = { stopsAt: PROGRESS.connection, template: () => WRONG_CA_LIST }

/** A request that only timed out may have been waiting for DNS. */
export const TIMEOUT_OUTAGE: OutageKind = {
  stopsAt: PROGRESS.address,
  template: (groups) =>
    groups.some(({ symptom }) => symptom.progress === PROGRESS.address) ? ROUTE_FAILS : OUTBOUND_FAILS,
}

/** For errors that show only that outbound requests fail, and not why. */
export const outageAt = (stopsAt: OutageKind['stopsAt']): OutageKind => ({ stopsAt, template: () => OUTBOUND_FAILS })

const MAX_LISTED = 10

/** An allow-list blocks both directions, so this rule runs on both. */
export const OWN_ALLOW_LIST: Rule<Incident, LogSymptom> = logRule({
  code: 'federation.allow-list',

  // Synapse says the same of a name that is invalid, and of a header that names no origin.
  when: ({ reason, server }) =>
    /Federation denied with|not on our federation whitelist/.test(reason) &&
    server !== 'None' &&
    parseServerName(server) !== null,
  blame: BLAME.own,
  recoversOn: 'response',
  message: ({ names }) => `Your homeserver federates only with the servers on its allow-list, and denies ${names}.`,
  remedy: ({ own, servers }) => allowListFix(own, servers.slice(0, MAX_LISTED)),
  next: 'between',
})

/** Outbound requests that never left the homeserver's machine. */
export const OUTBOUND_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    code: 'outbound.blocked-address',
    when: ({ blockedAddress, cause }) => blockedAddress !== null || cause === 'address.private',
    blame: BLAME.own,
    progress: PROGRESS.none,
    recoversOn: 'response',
    message: ({ names }) =>
      `Your homeserver refuses to connect to ${names}, because ip_range_blacklist blocks the address. By default that list contains all private ranges.`,
    remedy({ own, names, groups }) {
      const addresses = [...new Set(groups.flatMap(({ sample }) => sample.address ?? []))].slice(0, MAX_LISTED)
      const fix = blacklistFix(own, names, addresses, addresses.length === 0)
      return addresses.length > 0 ? fix : { advice: 'Take that range out of ip_range_blacklist, and restart Synapse.' }
    },
    next: 'between',
  }),
  logRule({
    code: 'outbound.no-route',
    when: ({ cause }) => cause === 'outbound.no-route',
    blame: BLAME.ownUnlessOthersWork,
    progress: PROGRESS.address,
    recoversOn: 'response',
    outage: TIMEOUT_OUTAGE,
    message: ({ names, reason }) =>
      `Your homeserver has no route to the last address that it tried for ${names}: ${reason}. Either it has no outbound route at all, or it lacks IPv6 and the other side has no working IPv4 address.`,
    remedy: outboundRouteFix,
    next: 'between',
  }),
  logRule({
    code: 'local.out-of-sockets',
    title: CODES['local.out-of-sockets'].narrower.inLog,
    when: ({ cause }) => cause === 'local.out-of-sockets',
    blame: BLAME.own,
    progress: PROGRESS.none,
    recoversOn: 'response',
    message: ({ names }) => `Synapse had too many open files to connect to ${names}.`,
    remedy: () => ({
      advice:
        "Raise Synapse's limit on open files: LimitNOFILE in its systemd unit, or ulimits in Docker. Then restart Synapse.",
    }),
    next: 'check-own',
  }),
]
