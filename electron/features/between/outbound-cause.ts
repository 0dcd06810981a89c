import { decideByTable, type DecisionRow } from '../../../shared/findings/rule.ts'
import { requestTimedOut, type Direction } from './direction.ts'
import { hasPrivateAddress } from './observations.ts'

/** The kinds of error message that a homeserver gives for a failed request. */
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

/** Why a homeserver's outbound request fails. */
export type OutboundCause = 'dns' | 'no-route' | 'tls' | 'blocked-address' | 'wrong-address' | 'unknown'

interface ReportedErrors {
  byName: RequestErrorKind
  /** Null where the address was not tried. */
  byAddress: RequestErrorKind | 'connects' | null
  isPrivate: boolean
  hasTimedOut: boolean
}

const failsToConnect = (kind: ReportedErrors['byAddress']) => kind === 'timeout' || kind === 'no-connection'

/** A blocked address fails at once, so a lookup that hangs is never one. */
const mayBeBlocked = ({ byName, hasTimedOut }: ReportedErrors) => byName === 'no-address' && !hasTimedOut

// prettier-ignore
const CAUSES: DecisionRow<OutboundCause, [ReportedErrors]>[] = [
  { means: 'tls', when: ({ byName }) => byName === 'certificate' },
  { means: 'blocked-address', when: ({ byName }) => byName === 'blocked' },
  { means: 'blocked-address', when: (errors) => mayBeBlocked(errors) && ['blocked', 'no-address'].includes(errors.byAddress ?? '') },
  { means: 'blocked-address', when: (errors) => mayBeBlocked(errors) && errors.byAddress === null && errors.isPrivate },
  { means: 'no-route', when: ({ byAddress }) => failsToConnect(byAddress) },
  { means: 'dns', when: ({ byName }) => byName === 'no-address' },
  { means: 'dns', when: ({ byName, byAddress }) => byName === 'timeout' && byAddress !== null && byAddress !== 'other' },
  { means: 'wrong-address', when: ({ byName, byAddress }) => byName === 'no-connection' && byAddress === 'connects' },
  { means: 'no-route', when: ({ byName }) => byName === 'no-connection' },
]

/** No certificate is valid for a bare address, so a TLS error shows that the connection was made. */
function atAddress(error: string | null): ReportedErrors['byAddress'] {
  const kind = errorKindOf(error)
  return kind === 'certificate' || kind === 'bad-answer' ? 'connects' : kind
}

export function outboundCauseOf({ from, to }: Direction): OutboundCause {
  const reason = from.records?.reason
  if (!reason) return 'unknown'
  const errors: ReportedErrors = {
    byName: errorKindOf(reason.byName),
    byAddress: reason.byAddress && atAddress(reason.byAddress.error),
    isPrivate: hasPrivateAddress(to),
    hasTimedOut: requestTimedOut(from),
  }
  return decideByTable(CAUSES, errors) ?? 'unknown'
}
