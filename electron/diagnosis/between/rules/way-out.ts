import { listOf } from '../../../../shared/basics/text.ts'
import { sentences } from '../../evidence.ts'
import { addressesOf, wayOutRule } from '../cut-off.ts'
import { waitedInVain } from '../legs.ts'
import type { PairRule } from '../rule.ts'
import { blacklistFix, resolverFix, rootsFix, routeFix } from '../way-out-fixes.ts'
import { fetchCommand, hostOf } from '../where-synapse-runs.ts'

/** What a homeserver's own reason shows to be in its way out. */
export const WAY_OUT_RULES: PairRule[] = [
  wayOutRule(
    {
      code: 'outbound.dns',
      title: 'DNS fails on the way out',
      stage: 'addresses',
      meaning:
        "A homeserver's lookup of the other hangs, or gives it no address that it may use, though this computer's works.",
      fix: 'Give the container or the machine a resolver that works.',
    },
    ['dns'],
    ({ from, to }) => ({
      brief: `${from.name} cannot look up ${to.name} in DNS`,
      message: waitedInVain(from)
        ? `${from.name} hangs while it looks for ${to.name}, though this computer finds it. Nearly always, its resolver does not answer.`
        : `${from.name} gets no address for ${hostOf(to)} that it may use, though this computer does. Its resolver fails, or gives it a private address, which Synapse discards.`,
      ...resolverFix(hostOf(to)),
    }),
  ),
  wayOutRule(
    {
      code: 'outbound.no-route',
      title: 'No route on the way out',
      stage: 'addresses',
      meaning:
        "A homeserver's connections to the other's address are refused or lost, though this computer's get through.",
      fix: 'Let it connect out: the container network, the firewall, or a proxy setting.',
    },
    ['no-route'],
    ({ from, to }) => ({
      brief: `${from.name} cannot connect to ${to.name}`,
      message: sentences(
        `${from.name} gets no connection to ${listOf(addressesOf(to))}, where this computer finds ${to.name}.`,
        addressesOf(to).every((address) => address.includes(':')) &&
          'That is IPv6 alone, which a Docker network lacks by default.',
      ),
      ...routeFix(fetchCommand(to, { byAddress: true }), to.name),
    }),
  ),
  wayOutRule(
    {
      code: 'outbound.tls',
      title: 'A good certificate is distrusted',
      stage: 'tls',
      meaning:
        "A homeserver refuses a certificate that this computer accepts: its CA bundle is old, or federation_custom_ca_list has replaced the system's roots.",
      fix: 'Remove federation_custom_ca_list or add the roots to it, and update ca-certificates.',
    },
    ['tls'],
    ({ from, to }) => {
      const issuer = to.check.endpoints.find(({ tls }) => tls?.isValid)?.tls?.chain.at(-1)?.issuer
      return {
        brief: `${from.name} distrusts the certificate of ${to.name}`,
        message: sentences(
          `${from.name} refuses the certificate of ${to.name}.`,
          issuer && `This computer accepts it, from ${issuer}.`,
        ),
        ...rootsFix(from.name, fetchCommand(to)),
      }
    },
  ),
  wayOutRule(
    {
      code: 'outbound.blocked-address',
      title: 'The address is blocked on the way out',
      stage: 'addresses',
      meaning:
        "The other's address is in the homeserver's ip_range_blacklist, which holds every private range by default.",
      fix: 'Add the address to ip_range_whitelist, if the two are meant to federate over it.',
    },
    ['blocked-address'],
    ({ from, to }) => {
      const addresses = addressesOf(to)
      const isLiteral = addresses.includes(to.check.endpoints[0]?.tlsName ?? '')
      return {
        brief: `${from.name} blocks the address of ${to.name}`,
        message: `${to.name} is at ${listOf(addresses)}, and ${from.name} refuses to connect there: its ip_range_blacklist forbids it. By default that holds every private range.`,
        ...blacklistFix(from.name, to.name, addresses, isLiteral),
      }
    },
  ),
]
