import { listOf, sentences } from '../../../../shared/basics/text.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import { blameAdmin, UNKNOWN_SIDE } from '../../../../shared/findings/finding.ts'
import { isPrivateAddress } from '../../../core/net/routes.ts'
import { SYNAPSE } from '../../../core/probe/software-profiles.ts'
import { nameOf } from '../../../core/probe/software.ts'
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
  resolverFix,
  routeFix,
  together,
} from '../fixes.ts'
import { answerOf, hasInboundFault, hasPrivateAddress, softwareOf, type ObservedServer } from '../observations.ts'
import { outboundCauseOf, type OutboundCause } from '../outbound-cause.ts'
import { afterOutboundFix, inAdminRoom, outboundFix } from '../software-fixes.ts'

type OutboundWording = Pick<FoundInDirection, 'brief' | 'message' | 'advice' | 'snippets'>

const isSynapse = (server: ObservedServer) => softwareOf(server) === SYNAPSE

/**
 * The sender's error message decides which of these applies. Without one it is `outbound.unreachable`. The fixes here
 * are Synapse's, and other software gets those of its profile.
 */
export const OUTBOUND_RULES: DirectionRule[] = [
  outboundRule('outbound.dns', ['dns'], ({ from, to }) => ({
    brief: `${from.name} cannot look up ${to.name} in DNS`,
    message: requestTimedOut({ from, to })
      ? `${from.name} times out when it looks up ${to.name}, but this computer can look it up. The cause is nearly always that the DNS resolver of ${from.name} does not answer.`
      : `${from.name} gets no usable address for ${hostOf(to)}, but this computer does. ${isSynapse(from) ? `Either the DNS resolver of ${from.name} fails, or it returns a private address, which Synapse discards.` : `The DNS resolver of ${from.name} fails.`}`,
    ...resolverFix(hostOf(to)),
  })),
  outboundRule('outbound.no-route', ['no-route'], ({ from, to }) => ({
    brief: `${from.name} cannot connect to ${to.name}`,
    message: sentences(
      `${from.name} cannot connect to ${listOf(addressesOf(to))}, where this computer finds ${to.name}.`,
      addressesOf(to).every((address) => address.includes(':')) &&
        `${to.name} has only IPv6, and a Docker network has no IPv6 by default.`,
    ),
    ...routeFix(fetchCommand(to, { byAddress: true }), to.name),
  })),
  outboundRule('outbound.tls', ['tls'], ({ from, to }) => {
    const issuer = to.check.endpoints.find(({ tls }) => tls?.isValid)?.tls?.chain.at(-1)?.issuer
    return {
      brief: `${from.name} does not trust the certificate of ${to.name}`,
      message: sentences(
        `${from.name} rejects the certificate of ${to.name}.`,
        issuer && `This computer accepts that certificate, which was issued by ${issuer}.`,
      ),
      ...caFix(from.name, fetchCommand(to)),
    }
  }),
  outboundRule('outbound.blocked-address', ['blocked-address'], ({ from, to }) => {
    const addresses = addressesOf(to)
    const isLiteral = addresses.includes(to.check.endpoints[0]?.tlsName ?? '')
    return {
      brief: `${from.name} blocks the address of ${to.name}`,
      message: `${to.name} is at ${listOf(addresses)}, which the ${softwareOf(from).settings.blockedAddresses ?? 'configuration'} of ${from.name} blocks. By default that setting contains every private range.`,
      ...blacklistFix(from.name, to.name, addresses, isLiteral),
    }
  }),
  outboundRule('outbound.unreachable', ['unknown', 'wrong-address'], (direction) => {
    const { from, to } = direction
    return {
      brief: `${from.name} cannot reach ${to.name}${to.check.conclusive ? ', though this computer can' : ''}`,
      message: sentences(`Requests from ${from.name} do not reach ${to.name}.`, likelyCauses(direction)),
      advice: `On the host of ${from.name}, read the error that Synapse has just logged, and try the same request. A failed lookup points to the DNS resolver. A timeout or a refused connection points to the route or a firewall. "certificate verify failed" points to the CA certificates or federation_custom_ca_list. "No results" for a name that does resolve points to ip_range_blacklist. The admin of ${to.name} can rule out their own firewall by testing with a third server.`,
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
      const { from, to } = direction
      const software = softwareOf(from)
      return {
        ...wording,
        ...(!isSynapse(from) && outboundFix(outboundCauseOf(direction), software, from.name, to.name)),
        severity: 'error',
        // With no known cause, a firewall at the receiver would look the same.
        blame: caveat ? UNKNOWN_SIDE : blameAdmin(from.name, { isCertain: outboundCauseOf(direction) !== 'unknown' }),
        message: sentences(wording.message, caveat),
        evidence: quoteBoth(direction, reverse),
        delay: afterOutboundFix(software),
      }
    },
  }
}

/** Why this computer's check of the receiver may not apply to the sender, so that no side can be blamed. */
function whyReceiverMayBeAtFault(direction: Direction): string | false {
  const { from, to } = direction
  const cause = outboundCauseOf(direction)
  if (to.usesSystemResolver && hasPrivateAddress(to) && addressesOf(from).length > 0 && !hasPrivateAddress(from))
    return `This computer is inside the network of ${to.name}, and ${from.name} is outside it. Check ${to.name} through a public resolver first.`
  if (cause === 'blocked-address') return false
  if (!to.check.conclusive) return `This computer could not check ${to.name}, so the fault may be on that server.`
  const addresses = cause === 'dns' || cause === 'no-route' ? [] : unverifiedAddresses(to)
  return (
    addresses.length > 0 &&
    `This computer could not confirm that ${to.name} works at ${listOf(addresses)}, so the fault may be on that server.`
  )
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
    return `${from.name} can connect to the right address, so it resolves the name to a wrong one. The cause is a hosts file, split DNS, or an old cached .well-known, which a restart clears.`
  if (requestTimedOut(direction))
    return `The request timed out${isSynapse(from) ? ' after 10 s' : ''}. Possible causes are a DNS resolver that does not answer, no outbound route, or a firewall at ${to.name} that drops the packets.`
  if (answerOf(from, to).outcome === 'unexplained')
    return `${nameOf(softwareOf(from))} gives no reason. The usual causes are the DNS resolver, the route or the CA certificates of ${from.name}, a backoff after earlier failures, its own ${softwareOf(from).settings.blockList ?? 'block list'}, or a firewall at ${to.name} that blocks ${from.name}.`
  const privateAddress = isSynapse(from) && addressesOf(to).find(isPrivateAddress)
  return sentences(
    privateAddress &&
      `This computer sees ${to.name} at ${privateAddress}, a private address, which Synapse blocks by default.`,
    `The ${privateAddress ? 'other' : 'usual'} causes are the DNS resolver, the route or the CA certificates of ${from.name}, or a firewall at ${to.name} that blocks ${from.name}.`,
  )
}

/** A request fails, nothing else that was found explains it, and the answers fit a fault at either end. */
export function unexplained(direction: Direction, reverse: Direction): FoundInDirection {
  const [from, to] = [direction.from.name, direction.to.name]
  const software = softwareOf(direction.from)
  return {
    severity: 'error',
    blame: UNKNOWN_SIDE,
    brief: `requests from ${from} to ${to} fail`,
    message: `Requests from ${from} to ${to} fail. Either they do not arrive, or ${to} rejects them, or ${to} takes too long to fetch the signing key of ${from}.${software.settings.blockList ? ` ${nameOf(software)} fails in the same way if it blocks ${to}, or is backing off from it.` : ''}`,
    evidence: quoteBoth(direction, reverse),
    advice: `Test again, because a first contact can be slow. If the requests still fail, ${software.adminRoom.ping ? 'test the connection as shown below' : `read the error in the log of ${from}`}.`,
    snippets:
      software === SYNAPSE
        ? confirmInLog(`[${safeName(to)}] `)
        : inAdminRoom(software, `On ${safeName(from)}`, ['ping', 'showBackoff'], to),
  }
}
