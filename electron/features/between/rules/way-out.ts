import { listOf } from '../../../../shared/basics/text.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { sentences } from '../../check/evidence.ts'
import { addressesOf, wayOutRule } from '../cut-off.ts'
import { waitedInVain, type BothLegs, type FoundOnLeg } from '../legs.ts'
import { blacklistFix, resolverFix, rootsFix, routeFix } from '../way-out-fixes.ts'
import { fetchCommand, hostOf } from '../where-synapse-runs.ts'

/** What a homeserver's own reason shows to be in its way out. */
export const WAY_OUT_RULES: Rule<BothLegs, FoundOnLeg>[] = [
  wayOutRule('outbound.dns', ['dns'], ({ from, to }) => ({
    brief: `${from.name} cannot look up ${to.name} in DNS`,
    message: waitedInVain(from)
      ? `${from.name} hangs while it looks for ${to.name}, though this computer finds it. Nearly always, its resolver does not answer.`
      : `${from.name} gets no address for ${hostOf(to)} that it may use, though this computer does. Its resolver fails, or gives it a private address, which Synapse discards.`,
    ...resolverFix(hostOf(to)),
  })),
  wayOutRule('outbound.no-route', ['no-route'], ({ from, to }) => ({
    brief: `${from.name} cannot connect to ${to.name}`,
    message: sentences(
      `${from.name} gets no connection to ${listOf(addressesOf(to))}, where this computer finds ${to.name}.`,
      addressesOf(to).every((address) => address.includes(':')) &&
        'That is IPv6 alone, which a Docker network lacks by default.',
    ),
    ...routeFix(fetchCommand(to, { byAddress: true }), to.name),
  })),
  wayOutRule('outbound.tls', ['tls'], ({ from, to }) => {
    const issuer = to.check.endpoints.find(({ tls }) => tls?.isValid)?.tls?.chain.at(-1)?.issuer
    return {
      brief: `${from.name} distrusts the certificate of ${to.name}`,
      message: sentences(
        `${from.name} refuses the certificate of ${to.name}.`,
        issuer && `This computer accepts it, from ${issuer}.`,
      ),
      ...rootsFix(from.name, fetchCommand(to)),
    }
  }),
  wayOutRule('outbound.blocked-address', ['blocked-address'], ({ from, to }) => {
    const addresses = addressesOf(to)
    const isLiteral = addresses.includes(to.check.endpoints[0]?.tlsName ?? '')
    return {
      brief: `${from.name} blocks the address of ${to.name}`,
      message: `${to.name} is at ${listOf(addresses)}, and ${from.name} refuses to connect there: its ip_range_blacklist forbids it. By default that holds every private range.`,
      ...blacklistFix(from.name, to.name, addresses, isLiteral),
    }
  }),
]
