import { decideByTable, type DecisionRow } from '../../../shared/findings/rule.ts'
import { requestTimedOut, type Direction } from './direction.ts'
import { hasPrivateAddress } from './observations.ts'

/** What a homeserver's own words say went wrong. */
type RequestErrorKind =
  | 'backoff'
  | 'certificate'
  | 'blocked'
  /** Synapse says this of a blocked address too. */
  | 'no-address'
  | 'timeout'
  | 'no-connection'
  /** It was connected, and then TLS or HTTP failed. */
  | 'bad-answer'
  | 'other'

/** As Synapse and Twisted word them. The first match wins. */
const ERROR_KINDS: [RequestErrorKind, RegExp][] = [
  ['backoff', /Not ready for retry|Not retrying/i],
  ['certificate', /certificate verify failed|VerificationError|CertificateError/],
  ['blocked', /IP address blocked/],
  ['no-address', /DNS\w*Error|no results for hostname|Couldn't find the hostname/],
  ['timeout', /Timed out|Timeout|CancelledError/i],
  ['no-connection', /ConnectionRefused|NoRoute|ConnectError|unreachable/i],
  ['bad-answer', /HttpResponseException|ResponseNeverReceived|RequestTransmissionFailed|SSL|^\d{3}: /],
]

export function errorKindOf(error: string | null): RequestErrorKind {
  return ERROR_KINDS.find(([, pattern]) => pattern.test(error ?? ''))?.[0] ?? 'other'
}

/** What stops a homeserver on its way out. */
export type OutboundCause = 'dns' | 'no-route' | 'tls' | 'blocked-address' | 'led-elsewhere' | 'unknown'

interface ReportedErrors {
  byName: RequestErrorKind
  /** Null where the address was not tried. */
  byAddress: RequestErrorKind | 'connects' | null
  isPrivate: boolean
  hasHung: boolean
}

const isDeadEnd = (trouble: ReportedErrors['byAddress']) => trouble === 'timeout' || trouble === 'no-connection'

/** A blocked address fails at once, so a lookup that hangs is never one. */
const mayBeBlocked = ({ byName, hasHung }: ReportedErrors) => byName === 'no-address' && !hasHung

// prettier-ignore
const CAUSES: DecisionRow<OutboundCause, [ReportedErrors]>[] = [
  { means: 'tls', when: ({ byName }) => byName === 'certificate' },
  { means: 'blocked-address', when: ({ byName }) => byName === 'blocked' },
  { means: 'blocked-address', when: (told) => mayBeBlocked(told) && ['blocked', 'no-address'].includes(told.byAddress ?? '') },
  { means: 'blocked-address', when: (told) => mayBeBlocked(told) && told.byAddress === null && told.isPrivate },
  { means: 'no-route', when: ({ byAddress }) => isDeadEnd(byAddress) },
  { means: 'dns', when: ({ byName }) => byName === 'no-address' },
  { means: 'dns', when: ({ byName, byAddress }) => byName === 'timeout' && byAddress !== null && byAddress !== 'other' },
  { means: 'led-elsewhere', when: ({ byName, byAddress }) => byName === 'no-connection' && byAddress === 'connects' },
  { means: 'no-route', when: ({ byName }) => byName === 'no-connection' },
]

/** An address has no certificate of its own, so an error in TLS shows that it was reached. */
function atAddress(error: string | null): ReportedErrors['byAddress'] {
  const trouble = errorKindOf(error)
  return trouble === 'certificate' || trouble === 'bad-answer' ? 'connects' : trouble
}

export function outboundCauseOf({ from, to }: Direction): OutboundCause {
  const reason = from.records?.reason
  if (!reason) return 'unknown'
  const told: ReportedErrors = {
    byName: errorKindOf(reason.byName),
    byAddress: reason.byAddress && atAddress(reason.byAddress.error),
    isPrivate: hasPrivateAddress(to),
    hasHung: requestTimedOut(from),
  }
  return decideByTable(CAUSES, told) ?? 'unknown'
}
