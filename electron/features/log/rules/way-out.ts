import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { allowListFix, blacklistFix } from '../../between/way-out-fixes.ts'
import { BLAME } from '../blame.ts'
import { REACH, type Incident } from '../incident.ts'
import { logRule, type Symptom } from '../rule.ts'
import { mendRoute, SILENCE_OUTAGE } from './outages.ts'

const MAX_LISTED = 10

/** It stops both directions, so either may show it. */
export const OWN_ALLOW_LIST: Rule<Incident, Symptom> = logRule({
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
export const WAY_OUT_RULES: Rule<Incident, Symptom>[] = [
  logRule({
    code: 'outbound.blocked-address',
    when: ({ blockedAddress, cause }) => blockedAddress !== null || cause === 'address.private',
    blame: BLAME.own,
    reach: REACH.nowhere,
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
    reach: REACH.address,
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
    reach: REACH.nowhere,
    endsWith: 'answer',
    message: ({ names }) => `Synapse had too many open files to connect to ${names}.`,
    remedy: () => ({
      advice: 'Raise its limit on open files: LimitNOFILE in its unit, or ulimits in Docker. Then restart Synapse.',
    }),
    next: 'check-own',
  }),
]
