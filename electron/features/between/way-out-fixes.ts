import { nameSome } from '../../../shared/basics/text.ts'
import type { Fix } from '../../../shared/findings/rule.ts'
import { argument, safeName } from '../check/settings.ts'
import { confirmInLog, confirmInSettings, confirmWith, setting, together } from './where-synapse-runs.ts'

// How to mend a homeserver's way out, whether a test or its log showed the fault. `own` is that homeserver.

export const AFTERWARDS =
  'Afterwards, reset the destinations that it is backing off from, or they wait for up to 7 days.'

export const resolverFix = (host: string): Fix => ({
  advice:
    'If the lookup below hangs or prints nothing, give Synapse a resolver that works, and restart it: in Docker as shown, or else in /etc/resolv.conf or systemd-resolved. If it prints a private address, add that to ip_range_whitelist.',
  snippets: [
    ...confirmWith(`getent ahosts ${argument(host)}`, 'cat /etc/resolv.conf'),
    { label: "compose.yaml, in Synapse's service", code: 'dns:\n  - 9.9.9.9' },
  ],
})

export const routeFix = (request: string, other: string): Fix => ({
  advice: `Run the request below, and then the same to any other site. If both fail, let Synapse out: no "internal: true" on its only Docker network, no IPAddressDeny in its unit, outgoing ports 443 and 8448 open, and no https_proxy that is dead. If only this one fails, ask the admin of ${other} whether they block your address.`,
  snippets: [
    ...confirmWith(request),
    { label: "compose.yaml, for Synapse's network", code: 'networks:\n  default:\n    internal: false' },
  ],
})

export const rootsFix = (own: string | null, request: string): Fix => ({
  advice:
    "If federation_custom_ca_list is set, it replaces the system's roots: turn it off as shown, and put any authority of your own in the system's store. If the request below fails as well, update the image or the ca-certificates package, and check the clock. Then restart Synapse.",
  snippets: [
    ...together(confirmInSettings('federation_custom_ca_list'), confirmWith(request)),
    setting(own, 'federation_custom_ca_list: null'),
  ],
})

export const blacklistFix = (own: string | null, other: string, addresses: string[], isLiteral: boolean): Fix => ({
  advice: isLiteral
    ? `Synapse does not apply ip_range_whitelist to an IP literal. Have ${other} delegate to a host name, and list its address as below, or else take that range out of ip_range_blacklist. Then restart Synapse.`
    : `If the two are meant to federate over that address, list it as below, beside any that are there, and restart Synapse. Otherwise ${other} must publish a public address.`,
  snippets: [
    ...confirmInLog(isLiteral ? 'IP address blocked' : 'from DNS resolution to'),
    setting(own, 'ip_range_whitelist:', ...addresses.map((address) => `  - "${address}"`)),
  ],
})

export const allowListFix = (own: string | null, others: string[]): Fix => ({
  advice: `Add ${nameSome(others)} to federation_domain_whitelist, beside those that are there, or remove the setting to federate with everyone. Then restart Synapse.`,
  snippets: [
    ...confirmInSettings('federation_domain_whitelist'),
    setting(own, 'federation_domain_whitelist:', ...others.map((other) => `  - "${safeName(other)}"`)),
  ],
})
