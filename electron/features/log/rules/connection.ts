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
    next: 'between',
  })

const noResponse = {
  code: 'connect.timeout',
  blame: BLAME.remoteIfOthersWork,
  outage: TIMEOUT_OUTAGE,
  remedy: testFirst('Test both directions.'),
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
      `Connections to ${names} were refused. Nothing listens on that port, or delegation is missing. Less often, a firewall or proxy on your side refuses the connections.`,
    next: 'between',
  }),
  logRule({
    ...noResponse,
    title: CODES['connect.timeout'].narrower.inLog,
    when: ({ error }) => /Timed out after \d/.test(error),
    progress: PROGRESS.none,
    recoversOn: 'load',
    isExplainedBy: ({ code, outage }) => CODES[code].stage === 'well-known' || outage === TIMEOUT_OUTAGE,
    message: ({ names }) =>
      `Requests to ${names} timed out. The log does not say at which step: DNS, .well-known, the connection or the response.`,
  }),
  logRule({
    ...noResponse,
    when: ({ cause }) => cause === 'connect.timeout',
    progress: PROGRESS.address,
    recoversOn: 'contact',
    message: ({ names }) =>
      `Connections to ${names} got no answer. Either the host is down, or its port is filtered, or a route or firewall on your side drops the packets.`,
  }),
  logRule({
    ...isCausedBy('tls.untrusted'),
    title: CODES['tls.untrusted'].narrower.inLog,
    blame: BLAME.remoteIfOthersWork,
    progress: PROGRESS.connection,
    recoversOn: 'response',
    outage: TRUST_OUTAGE,
    message: ({ names }) =>
      `Your homeserver rejected the certificate of ${names}, and Synapse does not log why. The certificate may be expired, self-signed, from an untrusted CA, or sent without its intermediate chain. Or your homeserver's CA list lacks the root certificate.`,
    remedy: testFirst('Test both directions, which also reads the certificate from this computer.'),
    next: 'between',
  }),
  inHandshake('tls.expired', 'Your homeserver found an expired certificate at', TRUST_OUTAGE),
  inHandshake('tls.self-signed', 'Your homeserver found a self-signed certificate at', TRUST_OUTAGE),
  inHandshake('tls.wrong-name', 'The certificate does not include the host name that is expected for'),
  inHandshake('tls.not-tls', 'Something other than TLS answers on the federation port of'),
  inHandshake('tls.handshake', 'The TLS handshake fails with'),
  logRule({
    ...isCausedBy('http.slow'),
    blame: BLAME.likelyRemote,
    progress: PROGRESS.connection,
    recoversOn: 'load',
    outage: outageAt(PROGRESS.connection),
    message: ({ names, requests }) =>
      `Your homeserver connected to ${names}, but its ${requests} timed out. The other side is overloaded, or is waiting for your homeserver's signing key.`,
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
      `The connection to ${names} was closed before ${requests} got a response. The other server may have restarted. Or its proxy drops such requests, has no site with that name, or expects the PROXY protocol.`,
    remedy: testFirst('Test both directions.'),
    next: 'between',
  }),
  logRule({
    code: 'outbound.unreachable',
    when: ({ status, cause }) => status === null && cause === null,
    blame: BLAME.unknown,
    progress: PROGRESS.none,
    recoversOn: 'load',
    outage: outageAt(PROGRESS.address),
    message: ({ names, requests, reason }) =>
      `Your homeserver's ${requests} to ${names} failed with an error that Fedlens does not recognise: ${reason}.`,
    remedy: () => ({ advice: 'Test both directions, to see whether requests still fail, and at which step.' }),
    next: 'between',
  }),
]
