import { CODES, isOneOf, type Code } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { WELL_KNOWN_DELAY } from '../../check/evidence.ts'
import { PROGRESS, type Incident } from '../incident.ts'
import { BLAME, logRule, testFirst, type LogSymptom } from '../rule.ts'
import { DNS_OUTAGE, outageAt, TRUST_OUTAGE } from './outbound.ts'

/** Given a URL in m.server, Synapse takes its scheme for the host. */
const URL_AS_HOST =
  /(?:hostname lookup: |hostname ['"]b?'?)https?\b(?![.-]\w)|invalid hostname: \S*\/|Port could not be cast/
const FELL_BACK = 'So Synapse fell back on SRV or port 8448, which failed too.'
const REFUSED_CERTIFICATE = /certificate verify failed/

/** Whether .well-known had this error, and the request then failed as it would at the wrong host or port. */
const fellBack = (error: RegExp) => (incident: Incident) =>
  isOneOf(incident.cause, 'connect.refused', 'connect.timeout', 'tls.wrong-name') && error.test(incident.wellKnownError)

const ofDelegation = (code: Code) =>
  ({ code, blame: BLAME.remote, progress: PROGRESS.connection, recoversOn: 'response', next: 'check' }) as const

const wellKnownFileFix = () => ({
  advice: 'Serve {"m.server": "HOST:PORT"} as plain JSON, with no https:// and no path. A check prints the file.',
  delay: WELL_KNOWN_DELAY,
})

const lookUp = {
  blame: BLAME.remoteIfOthersWork,
  progress: PROGRESS.none,
  recoversOn: 'response',
  outage: DNS_OUTAGE,
} as const

/** Requests that failed before any connection to the homeserver, or were sent to the wrong place. */
export const DISCOVERY_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    ...ofDelegation('well-known.invalid'),
    when: ({ error }) => URL_AS_HOST.test(error),
    message: ({ names, reason }) =>
      `The .well-known of ${names} has a URL in m.server, where only a host and a port are allowed. Synapse uses the URL as a host name: ${reason}.`,
    remedy: wellKnownFileFix,
  }),
  logRule({
    ...ofDelegation('well-known.redirect-loop'),
    when: fellBack(/InfiniteRedirection/),
    message: ({ names }) => `The .well-known of ${names} redirects in a loop. ${FELL_BACK}`,
  }),
  logRule({
    ...ofDelegation('well-known.unreachable'),
    when: fellBack(REFUSED_CERTIFICATE),
    blame: BLAME.remoteIfOthersWork,
    outage: TRUST_OUTAGE,
    message: ({ names }) =>
      `Your homeserver rejected the certificate when it fetched the .well-known of ${names}. ${FELL_BACK}`,
    next: 'between',
  }),
  logRule({
    ...ofDelegation('well-known.unreachable'),
    when: fellBack(/^fetch: \[.*(?:CancelledError|VerificationError|SSL|Connection(?:Lost|Done))|Non-200 response/),
    blame: BLAME.likelyRemote,
    outage: outageAt(PROGRESS.connection),
    message: ({ names }) =>
      `The request for the .well-known of ${names} timed out, met a certificate for another name, or was refused. ${FELL_BACK}`,
    remedy: testFirst('Test both directions.'),
    next: 'between',
  }),
  logRule({
    ...ofDelegation('well-known.invalid'),
    when: fellBack(/^parse: /),
    message: ({ names }) => `The .well-known of ${names} is not the JSON that Synapse expects. ${FELL_BACK}`,
    remedy: wellKnownFileFix,
  }),
  logRule({
    code: 'srv.unavailable',
    when: ({ cause }) => cause === 'srv.unavailable',
    blame: BLAME.remote,
    progress: PROGRESS.address,
    recoversOn: 'response',
    message: ({ names }) =>
      `Server discovery finds no host for ${names}. An SRV record with the target "." has this effect.`,
    next: 'check',
  }),
  logRule({
    code: 'name.unsupported',
    when: ({ cause }) => cause === 'name.unsupported',
    blame: BLAME.remote,
    progress: PROGRESS.none,
    recoversOn: 'response',
    message: ({ names, reason }) => `Synapse cannot use the host name that it found for ${names}: ${reason}.`,
    next: 'check',
  }),
  logRule({
    code: 'dns.not-found',
    ...lookUp,
    when: ({ cause }) => cause === 'dns.not-found',
    message: ({ names }) =>
      `Your homeserver found no address for ${names}. Either the name does not exist, or its name servers fail, or your homeserver's resolver fails. Synapse logs the same error for all three.`,
    remedy: testFirst('Test both directions, which also looks up the name from this computer.'),
    next: 'between',
  }),
  logRule({
    code: 'dns.failure',
    ...lookUp,
    when: ({ cause }) => cause === 'dns.failure',
    message: ({ names }) =>
      `A DNS lookup for ${names} got an error or no answer. The cause is their name servers, or your homeserver's resolver.`,
    remedy: testFirst('Test both directions, which also looks up the name from this computer.'),
    next: 'between',
  }),
  logRule({
    code: 'connect.timeout',
    ...lookUp,
    title: CODES['connect.timeout'].narrower.inLog,
    when: ({ error, wellKnownError: wellKnown }) =>
      /Timed out after \d/.test(error) && wellKnown.includes('DNS lookup failed'),
    message: ({ names }) =>
      `The DNS lookup for the .well-known of ${names} failed, and then the request timed out. The cause is your homeserver's resolver, their name servers, or a host in their SRV record that does not answer.`,
    remedy: testFirst('Test both directions.'),
    next: 'between',
  }),
]
