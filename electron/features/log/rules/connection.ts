import { CODES, type Code } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { PROGRESS, type Incident } from '../incident.ts'
import { BLAME, logRule, testFirst, type LogSymptom } from '../rule.ts'
import { outageAt, REFUSAL_OUTAGE, TIMEOUT_OUTAGE, TRUST_OUTAGE } from './outbound.ts'

const isCausedBy = (code: Code) => ({ code, when: ({ cause }: Incident) => cause === code })

/** The connection opened, and the TLS handshake failed. */
const inHandshake = (code: Code, what: string, outage = outageAt(PROGRESS.connection)) =>
  logRule({
    ...isCausedBy(code),
    blame: BLAME.likelyRemote,
    progress: PROGRESS.connection,
    recoversOn: 'response',
    outage,
    message: ({ names, reason }) => `${what} ${names}: ${reason}.`,
    next: 'check',
  })

const noResponse = {
  code: 'connect.timeout',
  blame: BLAME.remoteIfOthersWork,
  outage: TIMEOUT_OUTAGE,
  remedy: testFirst('Test the two servers against each other.'),
  next: 'between',
} as const

/** Outbound requests that got no HTTP response. The last rule matches all errors without a known cause. */
export const CONNECTION_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    ...isCausedBy('connect.refused'),
    blame: BLAME.likelyRemote,
    progress: PROGRESS.address,
    recoversOn: 'contact',
    outage: REFUSAL_OUTAGE,
    message: ({ names }) =>
      `Connections to ${names} were refused. Nothing listens on that port, or a delegation is missing. More rarely, a firewall or a proxy on this side refuses them.`,
    next: 'check',
  }),
  logRule({
    ...noResponse,
    title: CODES['connect.timeout'].narrower.inLog,
    when: ({ error }) => /Timed out after \d/.test(error),
    progress: PROGRESS.none,
    recoversOn: 'load',
    isExplainedBy: ({ code, outage }) => CODES[code].stage === 'well-known' || outage === TIMEOUT_OUTAGE,
    message: ({ names }) =>
      `Requests to ${names} ran out of time, and the log does not say at which step: a lookup, .well-known, the connection or the answer.`,
  }),
  logRule({
    ...noResponse,
    when: ({ cause }) => cause === 'connect.timeout',
    progress: PROGRESS.address,
    recoversOn: 'contact',
    message: ({ names }) =>
      `Connections to ${names} got no answer. The host is down, its port is filtered, or this server's own route or firewall loses them.`,
  }),
  logRule({
    ...isCausedBy('tls.untrusted'),
    title: CODES['tls.untrusted'].narrower.inLog,
    blame: BLAME.remoteIfOthersWork,
    progress: PROGRESS.connection,
    recoversOn: 'response',
    outage: TRUST_OUTAGE,
    message: ({ names }) =>
      `This server refused the certificate of ${names}, and Synapse does not log why. It may be expired, self-signed, from an untrusted authority, or sent without its intermediate chain. Or this server's own list of authorities lacks its root.`,
    remedy: testFirst('Check the server, which reads the certificate from here.'),
    next: 'check',
  }),
  inHandshake('tls.expired', 'This server found an expired certificate at', TRUST_OUTAGE),
  inHandshake('tls.self-signed', 'This server found a self-signed certificate at', TRUST_OUTAGE),
  inHandshake('tls.wrong-name', 'The certificate lacks the name that discovery requires for'),
  inHandshake('tls.not-tls', 'Something other than TLS answers on the federation port of'),
  inHandshake('tls.handshake', 'The TLS handshake fails with'),
  logRule({
    ...isCausedBy('http.slow'),
    blame: BLAME.likelyRemote,
    progress: PROGRESS.connection,
    recoversOn: 'load',
    outage: outageAt(PROGRESS.connection),
    message: ({ names, requests }) =>
      `This server connected to ${names}, and its ${requests} got no answer in time. The other is overloaded, or is itself waiting for this server's keys.`,
    next: 'between',
  }),
  logRule({
    code: 'outbound.unreachable',
    title: CODES['outbound.unreachable'].narrower.dropped,
    when: ({ error }) => /Connection(?:Lost|Done|Aborted|ResetError)|reset by peer|_DataLoss/.test(error),
    blame: BLAME.likelyRemote,
    progress: PROGRESS.connection,
    recoversOn: 'load',
    outage: outageAt(PROGRESS.connection),
    message: ({ names, requests }) =>
      `The connection to ${names} was closed before ${requests} had their answer. The other restarted, or its proxy drops such requests, knows no site of that name, or expects the PROXY protocol.`,
    remedy: testFirst('Check the server.'),
    next: 'check',
  }),
  logRule({
    code: 'outbound.unreachable',
    when: ({ status, cause }) => status === null && cause === null,
    blame: BLAME.unknown,
    progress: PROGRESS.none,
    recoversOn: 'load',
    outage: outageAt(PROGRESS.address),
    message: ({ names, requests, reason }) =>
      `This server's ${requests} to ${names} failed, and Fedlens has no code for how: ${reason}.`,
    remedy: () => ({ advice: 'Test the two servers against each other, to see whether it still fails, and where.' }),
    next: 'between',
  }),
]
