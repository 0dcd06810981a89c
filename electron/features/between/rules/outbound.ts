import { listOf } from '../../../../shared/basics/text.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import { blameAdmin, UNKNOWN_SIDE } from '../../../../shared/findings/finding.ts'
import { isPrivateAddress } from '../../../core/net/routes.ts'
import { sentences } from '../../check/evidence.ts'
import { safeName } from '../../check/fixes/snippets.ts'
import { requestTimedOut, type Direction, type DirectionRule, type FoundInDirection } from '../direction.ts'
import { quoteBoth } from '../evidence.ts'
import {
  blacklistFix,
  caFix,
  confirmInLog,
  confirmWith,
  fetchCommand,
  hostOf,
  RESET_AFTERWARDS,
  resolverFix,
  routeFix,
  together,
} from '../fixes.ts'
import { hasInboundFault, hasPrivateAddress, type ObservedServer } from '../observations.ts'
import { outboundCauseOf, type OutboundCause } from '../outbound-cause.ts'

type OutboundWording = Pick<FoundInDirection, 'brief' | 'message' | 'advice' | 'snippets'>

/** The sender's error message decides which of these applies. Without one it is `outbound.unreachable`. */
export const OUTBOUND_RULES: DirectionRule[] = [
  outboundRule('outbound.dns', ['dns'], ({ from, to }) => ({
    brief: `${from.name} cannot look up ${to.name} in DNS`,
    message: requestTimedOut(from)
      ? `${from.name} hangs while it looks for ${to.name}, though this computer finds it. Nearly always, its resolver does not answer.`
      : `${from.name} gets no address for ${hostOf(to)} that it may use, though this computer does. Its resolver fails, or gives it a private address, which Synapse discards.`,
    ...resolverFix(hostOf(to)),
  })),
  outboundRule('outbound.no-route', ['no-route'], ({ from, to }) => ({
    brief: `${from.name} cannot connect to ${to.name}`,
    message: sentences(
      `${from.name} gets no connection to ${listOf(addressesOf(to))}, where this computer finds ${to.name}.`,
      addressesOf(to).every((address) => address.includes(':')) &&
        'That is IPv6 alone, which a Docker network lacks by default.',
    ),
    ...routeFix(fetchCommand(to, { byAddress: true }), to.name),
  })),
  outboundRule('outbound.tls', ['tls'], ({ from, to }) => {
    const issuer = to.check.endpoints.find(({ tls }) => tls?.isValid)?.tls?.chain.at(-1)?.issuer
    return {
      brief: `${from.name} distrusts the certificate of ${to.name}`,
      message: sentences(
        `${from.name} refuses the certificate of ${to.name}.`,
        issuer && `This computer accepts it, from ${issuer}.`,
      ),
      ...caFix(from.name, fetchCommand(to)),
    }
  }),
  outboundRule('outbound.blocked-address', ['blocked-address'], ({ from, to }) => {
    const addresses = addressesOf(to)
    const isLiteral = addresses.includes(to.check.endpoints[0]?.tlsName ?? '')
    return {
      brief: `${from.name} blocks the address of ${to.name}`,
      message: `${to.name} is at ${listOf(addresses)}, and ${from.name} refuses to connect there: its ip_range_blacklist forbids it. By default that holds every private range.`,
      ...blacklistFix(from.name, to.name, addresses, isLiteral),
    }
  }),
  outboundRule('outbound.unreachable', ['unknown', 'wrong-address'], (direction) => {
    const { from, to } = direction
    return {
      brief: `${from.name} cannot reach ${to.name}${to.check.conclusive ? ', though this computer can' : ''}`,
      message: sentences(`A request from ${from.name} does not get to ${to.name}.`, likelyCauses(direction)),
      advice: `Where ${from.name} runs, read the reason that it has just logged, and try the same request. A lookup that fails is its resolver; a timeout or a refusal, its route or a firewall; "certificate verify failed", its CA bundle or federation_custom_ca_list. "No results" for a name that does resolve is ip_range_blacklist. The admin of ${to.name} can rule out a firewall of their own by testing with a third server.`,
      snippets: together(confirmInLog(`[${safeName(to.name)}] Request failed`), confirmWith(fetchCommand(to))),
    }
  }),
]

/** A rule for a sender that cannot reach a receiver with no inbound fault, for one of these causes. */
function outboundRule(
  code: Code,
  causes: OutboundCause[],
  wordingOf: (direction: Direction) => OutboundWording,
): DirectionRule {
  return {
    code,
    find({ direction, reverse }) {
      if (
        direction.outcome !== 'unreachable' ||
        hasInboundFault(direction.to) ||
        !causes.includes(outboundCauseOf(direction))
      )
        return null
      const [wording, caveat] = [wordingOf(direction), whyReceiverMayBeAtFault(direction)]
      return {
        ...wording,
        severity: 'error',
        blame: caveat ? UNKNOWN_SIDE : blameAdmin(direction.from.name),
        message: sentences(wording.message, caveat),
        evidence: quoteBoth(direction, reverse),
        delay: RESET_AFTERWARDS,
      }
    },
  }
}

/** Why this computer's check of the receiver may not apply to the sender, so that no side can be blamed. */
function whyReceiverMayBeAtFault(direction: Direction): string | false {
  const { from, to } = direction
  const cause = outboundCauseOf(direction)
  if (to.usesSystemResolver && hasPrivateAddress(to) && addressesOf(from).length > 0 && !hasPrivateAddress(from))
    return `This computer sees ${to.name} from inside its network, and ${from.name} is outside it. Check ${to.name} through a public resolver first.`
  if (cause === 'blocked-address') return false
  if (!to.check.conclusive) return `This computer could not check ${to.name}, so the fault may be there.`
  const addresses = cause === 'dns' || cause === 'no-route' ? [] : unverifiedAddresses(to)
  return addresses.length > 0 && `${to.name} was not seen to work at ${listOf(addresses)}, so the fault may be there.`
}

const addressesOf = ({ check }: ObservedServer) => [...new Set(check.endpoints.map(({ address }) => address))]

/** The addresses that a homeserver may use, and that this computer did not see working. */
const unverifiedAddresses = ({ check }: ObservedServer) =>
  check.endpoints
    .filter(({ status, tls }) => status === 'unknown' || (status === 'failed' && tls))
    .map((it) => it.address)

/** For when the homeserver gave no error message that decides the cause. */
function likelyCauses(direction: Direction): string {
  const { from, to } = direction
  if (outboundCauseOf(direction) === 'wrong-address')
    return 'It does connect to the address, so the name leads it elsewhere: by a hosts file, by split DNS, or by an old .well-known, which a restart makes it forget.'
  if (requestTimedOut(from))
    return `It waited 10 s in vain, as with a dead resolver, no route out, or a firewall at ${to.name} that drops its packets.`
  const privateAddress = addressesOf(to).find(isPrivateAddress)
  return sentences(
    privateAddress &&
      `This computer sees ${to.name} at ${privateAddress}, a private address, which Synapse blocks by default.`,
    `The ${privateAddress ? 'other' : 'usual'} causes are its resolver, its route, its list of certificate authorities, or a rule at ${to.name} against its address.`,
  )
}

/** A request fails, nothing else that was found explains it, and the answers fit a fault at either end. */
export function unexplained(direction: Direction, reverse: Direction): FoundInDirection {
  const [from, to] = [direction.from.name, direction.to.name]
  return {
    severity: 'error',
    blame: UNKNOWN_SIDE,

    brief: `requests from ${from} to ${to} fail`,
    message: `A request from ${from} to ${to} fails. Either ${from} does not get there, or ${to} refuses it, or ${to} takes too long to fetch its keys.`,
    evidence: quoteBoth(direction, reverse),
    advice: `Test again, since a first contact can be slow. If it still fails, read the reason where ${from} runs.`,
    snippets: confirmInLog(`[${safeName(to)}] `),
  }
}
