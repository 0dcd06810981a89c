import { listOf } from '../../../../shared/basics/text.ts'
import { sentences } from '../../evidence.ts'
import { addressesOf, wayOutRule } from '../cut-off.ts'
import { waitedInVain } from '../legs.ts'
import type { PairRule } from '../rule.ts'
import {
  confirmInLog,
  confirmInSettings,
  confirmWith,
  fetchCommand,
  hostOf,
  lookUpCommand,
  setting,
  together,
} from '../where-synapse-runs.ts'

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
      advice:
        'If the lookup below hangs or prints nothing, give Synapse a resolver that works, and restart it: in Docker as shown, or else in /etc/resolv.conf or systemd-resolved. If it prints a private address, add that to ip_range_whitelist.',
      snippets: [
        ...confirmWith(lookUpCommand(to), 'cat /etc/resolv.conf'),
        { label: "compose.yaml, in Synapse's service", code: 'dns:\n  - 9.9.9.9' },
      ],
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
      advice: `Run the request below, and then the same to any other site. If both fail, let Synapse out: no "internal: true" on its only Docker network, no IPAddressDeny in its unit, outgoing ports 443 and 8448 open, and no https_proxy that is dead. If only this one fails, ask the admin of ${to.name} whether they block your address.`,
      snippets: [
        ...confirmWith(fetchCommand(to, { byAddress: true })),
        { label: "compose.yaml, for Synapse's network", code: 'networks:\n  default:\n    internal: false' },
      ],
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
        advice:
          "If federation_custom_ca_list is set, it replaces the system's roots: turn it off as shown, and put any authority of your own in the system's store. If the request below fails as well, update the image or the ca-certificates package, and check the clock. Then restart Synapse.",
        snippets: [
          ...together(confirmInSettings('federation_custom_ca_list'), confirmWith(fetchCommand(to))),
          setting(from, 'federation_custom_ca_list: null'),
        ],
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
        advice: isLiteral
          ? `Synapse does not apply ip_range_whitelist to an IP literal. Have ${to.name} delegate to a host name, and list its address as below, or else take that range out of ip_range_blacklist. Then restart Synapse.`
          : `If the two are meant to federate over that address, list it as below, beside any that are there, and restart Synapse. Otherwise ${to.name} must publish a public address.`,
        snippets: [
          ...confirmInLog(isLiteral ? 'IP address blocked' : 'from DNS resolution to'),
          setting(from, 'ip_range_whitelist:', ...addresses.map((address) => `  - "${address}"`)),
        ],
      }
    },
  ),
]
