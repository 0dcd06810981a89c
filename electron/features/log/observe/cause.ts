import { HOUR_MS, MINUTE_MS } from '../../../../shared/basics/time.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import { clipped } from '../../../core/files/secrets.ts'
import { copyOfText } from '../../../core/files/text.ts'
import { isWithin, type Incident, type QuotedLine } from '../incident.ts'
import { ExpiringMap } from './expiring-map.ts'
import type { LogEntry } from './scanner.ts'

/** The error messages of Twisted, OpenSSL and Synapse for each cause. The first match wins. */
const ERRORS: [RegExp, Code][] = [
  [
    /DNSServerError|DNSQueryTimeout|DNSQueryRefused|Temporary failure in name resolution|Couldn't find the hostname/,
    'dns.failure',
  ],
  [/DNSLookupError|DNSNameError|no results for hostname/, 'dns.not-found'],
  [/Service \S+ unavailable|invalid hostname: (?:['"]|$)/, 'srv.unavailable'],
  [/invalid hostname: |IDNAError|InvalidCodepoint/, 'name.unsupported'],
  [/IP address blocked|blacklist/, 'address.private'],
  [/ConnectionRefused|Connection was refused/, 'connect.refused'],
  [/Network (?:is )?unreachable|Cannot assign requested address|Address family not supported/i, 'outbound.no-route'],
  [/Too many open files/, 'local.out-of-sockets'],
  [/VerificationError|CertificateError|IDMismatch|AddressMismatch|hostname mismatch/i, 'tls.wrong-name'],
  [/certificate has expired/, 'tls.expired'],
  [/self.signed certificate/, 'tls.self-signed'],
  [/certificate verify failed/, 'tls.untrusted'],
  [/wrong version number|packet length too long|record layer failure|unknown protocol/, 'tls.not-tls'],
  [/SSL routines|OpenSSL|SSL\.Error/, 'tls.handshake'],
  [
    /(?:ResponseNeverReceived|ResponseFailed|Request(?:Generation|Transmission)Failed).*(?:Cancelled|Timeout)|Timed out (?:waiting for|reading) (?:remote )?(?:server|response)/,
    'http.slow',
  ],
  [/Time[d ]*out|ConnectingCancelled|CancelledError|NoRoute|No route/i, 'connect.timeout'],
  [/Content-Type header of '(?!text\/html)/, 'keys.content-type'],
  [/Content-Type header|JSONDecodeError|IncompleteJSON|ParseError|Failed to parse response/, 'http.not-matrix'],
  [/Expected a response for server/, 'keys.wrong-server-name'],
  [/BadSignatureError|SignatureVerifyException|not signed by the origin/i, 'keys.bad-signature'],
]

/** The HTTP status in an error such as `HttpResponseException('502: Bad Gateway')`. */
export function statusIn(error: string): number | null {
  const status = /(?:HttpResponseException\W{1,12}|returned an error: |^)(\d{3}):? /.exec(error)?.[1]
  return status === undefined ? null : Number(status)
}

/** The finding code for an error in Synapse's log. Null if the error does not show the cause. */
export function causeOfError(error: string): Code | null {
  const status = statusIn(error)
  if (status === null) return ERRORS.find(([pattern]) => pattern.test(error))?.[1] ?? null
  if (status === 429) return 'http.rate-limited'
  if (status === 401)
    return error.includes('Failed to find any key') ? 'send.cannot-fetch-our-keys' : 'send.rejected-signature'
  if (status === 403) return 'send.forbidden'
  if (status > 501) return 'http.bad-gateway'
  return status < 400 || status === 404 || status === 405 || status === 410 ? 'http.not-matrix' : null
}

interface DiscoveryError extends QuotedLine {
  at: number | null
  text: string
}

const MAX_DISCOVERY_ERRORS = 5000
/** Delegation is optional, so this explains nothing. */
const ABSENT = /Non-200 response (?:404|410)|Connection was refused/
const LOOKED_UP = /hostname lookup: ([^\s'"]+?)\.?(?:['"\s)]|$)/

const clippedCopy = (text: string) => copyOfText(clipped(text))

function discoveryErrorOf(text: string, { at, file, line, request, message }: LogEntry): DiscoveryError {
  return { at, file, line, text: clippedCopy(text), request: clippedCopy(request), message: clippedCopy(message) }
}

/** Recent .well-known errors and blocked addresses. They can explain a later failure, even of another request. */
export class DiscoveryErrors {
  readonly #wellKnown = new ExpiringMap<DiscoveryError>(MAX_DISCOVERY_ERRORS)
  readonly #blocked = new ExpiringMap<DiscoveryError>(MAX_DISCOVERY_ERRORS)

  addWellKnown(server: string, error: string, entry: LogEntry): void {
    this.#wellKnown.set(clippedCopy(server), discoveryErrorOf(error, entry))
  }

  addBlocked(host: string, address: string, entry: LogEntry): void {
    this.#blocked.set(clippedCopy(host), discoveryErrorOf(address, entry))
  }

  /** After a successful request, the server's .well-known error no longer matters. */
  forget(server: string): void {
    this.#wellKnown.delete(server)
  }

  /** Synapse remembers a .well-known that failed for up to an hour. */
  addTo(incident: Incident): void {
    const blocked = this.#blocked.get(LOOKED_UP.exec(incident.error)?.[1] ?? '')
    const wellKnown = this.#wellKnown.get(incident.server)
    if (blocked && isWithin(MINUTE_MS, blocked.at, incident.at)) {
      incident.blockedAddress = blocked.text
      incident.quotes.unshift(blocked)
    } else if (wellKnown && !ABSENT.test(wellKnown.text) && isWithin(HOUR_MS, wellKnown.at, incident.at)) {
      incident.wellKnownError = wellKnown.text
      incident.quotes.unshift(wellKnown)
    }
  }
}
