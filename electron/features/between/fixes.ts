import { withoutPort } from '../../../shared/basics/server-name.ts'
import { listFirstFew } from '../../../shared/basics/text.ts'
import type { Snippet } from '../../../shared/findings/finding.ts'
import type { Fix } from '../../../shared/findings/rule.ts'
import { formatHostPort } from '../../core/net/connect-to.ts'
import { KEYS_PATH } from '../../core/probe/server-keys.ts'
import { safeName, shellArgument } from '../check/fixes/snippets.ts'
import type { ObservedServer } from './observations.ts'

// Fixes for a homeserver's outbound faults, shared with the log's rules. `own` is that homeserver's name.

export const RESET_AFTERWARDS =
  'After the fix, reset the destinations that the homeserver is backing off from. Otherwise it waits for up to 7 days to retry them.'

export const resolverFix = (host: string): Fix => ({
  advice:
    'Run the lookup below. If it hangs or prints nothing, give Synapse a working DNS resolver and restart Synapse. In Docker, use the setting below; otherwise change /etc/resolv.conf or systemd-resolved. If the lookup prints a private address, add that address to ip_range_whitelist.',
  snippets: [
    ...confirmWith(`getent ahosts ${shellArgument(host)}`, 'cat /etc/resolv.conf'),
    { label: "compose.yaml, in Synapse's service", code: 'dns:\n  - 9.9.9.9' },
  ],
})

export const routeFix = (request: string, other: string): Fix => ({
  advice: `Run the request below, then try any other site in the same way. If both fail, allow Synapse's outbound connections. Look for "internal: true" on its only Docker network, IPAddressDeny in its systemd unit, a firewall on outbound ports 443 and 8448, and a broken https_proxy. If only this request fails, ask the admin of ${other} whether they block your address.`,
  snippets: [
    ...confirmWith(request),
    { label: "compose.yaml, for Synapse's network", code: 'networks:\n  default:\n    internal: false' },
  ],
})

export const caFix = (own: string | null, request: string): Fix => ({
  advice:
    "If federation_custom_ca_list is set, it replaces the system's CA certificates. Turn it off as shown below, and add your own CA, if you have one, to the system's store. If the request below also fails, update the image or the ca-certificates package, and check the clock. Then restart Synapse.",
  snippets: [
    ...together(confirmInSettings('federation_custom_ca_list'), confirmWith(request)),
    setting(own, 'federation_custom_ca_list: null'),
  ],
})

export const blacklistFix = (own: string | null, other: string, addresses: string[], isLiteral: boolean): Fix => ({
  advice: isLiteral
    ? `Synapse does not apply ip_range_whitelist to an IP literal. Ask ${other} to delegate to a host name, and add its address as shown below. Or remove that range from ip_range_blacklist. Then restart Synapse.`
    : `If the two servers should federate over that address, add it to ip_range_whitelist as shown below, keeping any existing entries. Then restart Synapse. Otherwise ${other} must publish a public address.`,
  snippets: [
    ...confirmInLog(isLiteral ? 'IP address blocked' : 'from DNS resolution to'),
    setting(own, 'ip_range_whitelist:', ...addresses.map((address) => `  - "${address}"`)),
  ],
})

export const allowListFix = (own: string | null, others: string[]): Fix => ({
  advice: `Add ${listFirstFew(others)} to federation_domain_whitelist, keeping the existing entries. Or remove the setting, to federate with everyone. Then restart Synapse.`,
  snippets: [
    ...confirmInSettings('federation_domain_whitelist'),
    setting(own, 'federation_domain_whitelist:', ...others.map((other) => `  - "${safeName(other)}"`)),
  ],
})

const inDocker = (code: string): Snippet => ({ label: 'To confirm, with Docker (a container named synapse)', code })
const underSystemd = (code: string): Snippet => ({ label: 'To confirm, with systemd', code })

/** A systemd unit may have its own network and mounts, so the command enters the namespaces of the running process. */
const AS_THE_UNIT = 'sudo nsenter -n -m -t "$(systemctl show -P MainPID matrix-synapse)"'

/** Commands that run with the resolver, the routes and the files that Synapse has. */
export function confirmWith(...commands: string[]): Snippet[] {
  const run = (prefix: string) => commands.map((command) => `${prefix} ${command}`).join('\n')
  return [inDocker(run('docker exec synapse')), underSystemd(run(AS_THE_UNIT))]
}

/** Debian's packages log to a file, and most other set-ups to the journal. */
export function confirmInLog(text: string): Snippet[] {
  const search = `grep -F '${text}' | tail -n 3`
  return [
    inDocker(`docker logs synapse 2>&1 | ${search}`),
    underSystemd(`sudo sh -c 'journalctl -u matrix-synapse; cat /var/log/matrix-synapse/*.log' | ${search}`),
  ]
}

export function confirmInSettings(...names: string[]): Snippet[] {
  const search = `grep -rE -A 3 --include='*.yaml' '^(${names.join('|')}):'`
  return [inDocker(`docker exec synapse ${search} /data`), underSystemd(`sudo ${search} /etc/matrix-synapse`)]
}

/** Joins two lists of snippets: Docker's with Docker's, and systemd's with systemd's. */
export const together = (first: Snippet[], second: Snippet[]) =>
  first.map(({ label, code }, index) => ({ label, code: `${code}\n${second[index]?.code ?? ''}` }))

/** `server` is null for a log that does not name its own server. */
export const setting = (server: string | null, ...code: string[]): Snippet => ({
  label: server === null ? 'homeserver.yaml' : `homeserver.yaml of ${safeName(server)}`,
  code: code.join('\n'),
})

const shownEndpoint = ({ check: { endpoints } }: ObservedServer) =>
  endpoints.find(({ status }) => status === 'ok') ?? endpoints[0]

/** The host name that discovery ends at. */
export const hostOf = (server: ObservedServer) =>
  safeName(server.check.discovery.hosts[0]?.name ?? withoutPort(server.name))

/** A curl command for the server's federation endpoint. With `byAddress` it needs no DNS. */
export function fetchCommand(server: ObservedServer, { byAddress = false } = {}): string {
  const endpoint = shownEndpoint(server)
  const authority = safeName(endpoint ? formatHostPort({ host: endpoint.tlsName, port: endpoint.port }) : server.name)
  const target =
    endpoint && formatHostPort({ host: byAddress ? endpoint.address : hostOf(server), port: endpoint.port })
  const connectTo = target && target !== authority ? ` --connect-to '::${safeName(target)}'` : ''
  return `curl -sS -m 10${connectTo} 'https://${authority}${KEYS_PATH}'`
}
