import { CODES, type Code } from '../../../../shared/findings/codes.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { STAGE, type Incident } from '../incident.ts'
import { BLAME, logRule, untilTested, type LogSymptom } from '../rule.ts'
import { outageAt, REFUSAL_OUTAGE, SILENCE_OUTAGE, TRUST_OUTAGE } from './outbound.ts'

const isCausedBy = (code: Code) => ({ code, when: ({ cause }: Incident) => cause === code })

/** Something at the other end spoke, and the handshake came to nothing. */
const inHandshake = (code: Code, what: string, outage = outageAt(STAGE.connection)) =>
  logRule({
    ...isCausedBy(code),
    blame: BLAME.likelyRemote,
    reach: STAGE.connection,
    endsWith: 'answer',
    outage,
    message: ({ names, words }) => `${what} ${names}: ${words}.`,
    next: 'check',
  })

const silence = {
  code: 'connect.timeout',
  blame: BLAME.remoteIfOthersWork,
  outage: SILENCE_OUTAGE,
  remedy: untilTested('Test the two servers against each other.'),
  next: 'between',
} as const

/** Requests that got no answer in HTTP. The last rule takes whatever the others leave. */
export const CONNECTION_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    ...isCausedBy('connect.refused'),
    blame: BLAME.likelyRemote,
    reach: STAGE.address,
    endsWith: 'contact',
    outage: REFUSAL_OUTAGE,
    message: ({ names }) =>
      `Connections to ${names} were refused. Nothing listens on that port, or a delegation is missing. More rarely, a firewall or a proxy on this side refuses them.`,
    next: 'check',
  }),
  logRule({
    ...silence,
    title: CODES['connect.timeout'].narrower.inLog,
    when: ({ error }) => /Timed out after \d/.test(error),
    reach: STAGE.nowhere,
    endsWith: 'load',
    yieldsTo: ({ code, outage }) => CODES[code].stage === 'well-known' || outage === SILENCE_OUTAGE,
    message: ({ names }) =>
      `Requests to ${names} ran out of time, and the log does not say at which step: a lookup, .well-known, the connection or the answer.`,
  }),
  logRule({
    ...silence,
    when: ({ cause }) => cause === 'connect.timeout',
    reach: STAGE.address,
    endsWith: 'contact',
    message: ({ names }) =>
      `Connections to ${names} got no answer. The host is down, its port is filtered, or this server's own route or firewall loses them.`,
  }),
  logRule({
    ...isCausedBy('tls.untrusted'),
    title: CODES['tls.untrusted'].narrower.inLog,
    blame: BLAME.remoteIfOthersWork,
    reach: STAGE.connection,
    endsWith: 'answer',
    outage: TRUST_OUTAGE,
    message: ({ names }) =>
      `This server refused the certificate of ${names}, and Synapse does not log why. It may be expired, self-signed, from an untrusted authority, or sent without its intermediate chain. Or this server's own list of authorities lacks its root.`,
    remedy: untilTested('Check the server, which reads the certificate from here.'),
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
    reach: STAGE.connection,
    endsWith: 'load',
    outage: outageAt(STAGE.connection),
    message: ({ names, requests }) =>
      `This server connected to ${names}, and its ${requests} got no answer in time. The other is overloaded, or is itself waiting for this server's keys.`,
    next: 'between',
  }),
  logRule({
    code: 'outbound.unreachable',
    title: CODES['outbound.unreachable'].narrower.dropped,
    when: ({ error }) => /Connection(?:Lost|Done|Aborted|ResetError)|reset by peer|_DataLoss/.test(error),
    blame: BLAME.likelyRemote,
    reach: STAGE.connection,
    endsWith: 'load',
    outage: outageAt(STAGE.connection),
    message: ({ names, requests }) =>
      `The connection to ${names} was closed before ${requests} had their answer. The other restarted, or its proxy drops such requests, knows no site of that name, or expects the PROXY protocol.`,
    remedy: untilTested('Check the server.'),
    next: 'check',
  }),
  logRule({
    code: 'outbound.unreachable',
    when: ({ status, cause }) => status === null && cause === null,
    blame: BLAME.open,
    reach: STAGE.nowhere,
    endsWith: 'load',
    outage: outageAt(STAGE.address),
    message: ({ names, requests, words }) =>
      `This server's ${requests} to ${names} failed, and Fedlens has no code for how: ${words}.`,
    remedy: () => ({ advice: 'Test the two servers against each other, to see whether it still fails, and where.' }),
    next: 'between',
  }),
]
