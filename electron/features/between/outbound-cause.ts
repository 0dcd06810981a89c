import { decideByTable, type DecisionRow } from '../../../shared/findings/rule.ts'
import { queryAnswerOf } from '../../core/homeserver-api/viewpoint/outbound-answer.ts'
import { SYNAPSE, type RequestError, type SoftwareProfile } from '../../core/probe/software-profiles.ts'
import { profileOf, requestErrorIn } from '../../core/probe/software.ts'
import type { Direction } from './direction.ts'
import { answerOf, hasPrivateAddress } from './observations.ts'

/** Why a homeserver's outbound request fails. */
export type OutboundCause = 'dns' | 'no-route' | 'tls' | 'blocked-address' | 'wrong-address' | 'unknown'

interface ReportedErrors {
  byName: RequestError | null
  /** Null where the address was not tried. */
  byAddress: RequestError | 'connects' | 'other' | null
  /** The other server has a private address, and this software reports a blocked address as a failed lookup. */
  isPrivate: boolean
  hasTimedOut: boolean
}

const failsToConnect = (kind: ReportedErrors['byAddress']) => kind === 'timeout' || kind === 'no-connection'

/** A blocked address fails at once, so a lookup that hangs is never one. */
const mayBeBlocked = ({ byName, hasTimedOut }: ReportedErrors) => byName === 'no-address' && !hasTimedOut

// prettier-ignore
const CAUSES: DecisionRow<OutboundCause, [ReportedErrors]>[] = [
  { means: 'tls', when: ({ byName }) => byName === 'certificate' },
  { means: 'blocked-address', when: ({ byName }) => byName === 'blocked-address' },
  { means: 'blocked-address', when: (errors) => mayBeBlocked(errors) && ['blocked-address', 'no-address'].includes(errors.byAddress ?? '') },
  { means: 'blocked-address', when: (errors) => mayBeBlocked(errors) && errors.byAddress === null && errors.isPrivate },
  { means: 'no-route', when: ({ byAddress }) => failsToConnect(byAddress) },
  { means: 'dns', when: ({ byName }) => byName === 'no-address' },
  { means: 'dns', when: ({ byName, byAddress }) => byName === 'timeout' && byAddress !== null && byAddress !== 'other' },
  { means: 'wrong-address', when: ({ byName, byAddress }) => byName === 'no-connection' && byAddress === 'connects' },
  { means: 'no-route', when: ({ byName }) => byName === 'no-connection' },
]

/** No certificate is valid for a bare address, so a TLS error shows that the connection was made. */
function atAddress(error: string | null, software: SoftwareProfile): ReportedErrors['byAddress'] {
  const kind = requestErrorIn(error, software) ?? 'other'
  return kind === 'certificate' || kind === 'bad-answer' ? 'connects' : kind
}

/** Synapse gives its errors only to an admin who asks. Continuwuity gives them in the test itself. */
function errorsOn({ from, to }: Direction): ReportedErrors | null {
  const { error, outcome, hasTimedOut } = answerOf(from, to)
  const reason = from.records?.reason
  if (reason) {
    const byAddress = reason.byAddress && atAddress(reason.byAddress.error, SYNAPSE)
    return { byName: requestErrorIn(reason.byName, SYNAPSE), byAddress, isPrivate: hasPrivateAddress(to), hasTimedOut }
  }
  if (outcome !== 'no-connection') return null
  const { software, queries } = from.viewpoint
  const query = queries?.find(({ target }) => target === 'address')
  // Only a connection counts: the homeserver may lack a route to that one address, as to IPv6 in Docker.
  const connects = query && atAddress(queryAnswerOf(query, software).error, profileOf(software)) === 'connects'
  const byName = hasTimedOut ? 'timeout' : requestErrorIn(error, profileOf(software))
  return { byName, byAddress: connects ? 'connects' : null, isPrivate: false, hasTimedOut }
}

export function outboundCauseOf(direction: Direction): OutboundCause {
  const errors = errorsOn(direction)
  return (errors && decideByTable(CAUSES, errors)) ?? 'unknown'
}
