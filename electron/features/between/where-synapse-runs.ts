import { withoutPort } from '../../../shared/basics/server-name.ts'
import type { Snippet } from '../../../shared/findings/finding.ts'
import { formatHostPort } from '../../core/net/connect-to.ts'
import { KEYS_PATH } from '../../core/probe/server-keys.ts'
import { safeName } from '../check/settings.ts'
import type { Party } from './observe/observations.ts'

const inDocker = (code: string): Snippet => ({ label: 'To confirm, with Docker (a container named synapse)', code })
const underSystemd = (code: string): Snippet => ({ label: 'To confirm, with systemd', code })

/** A unit may have a network and files of its own, so the command joins those of the running process. */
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

/** Two sets of commands as one, still a block for each way of running Synapse. */
export const together = (first: Snippet[], second: Snippet[]) =>
  first.map(({ label, code }, index) => ({ label, code: `${code}\n${second[index]?.code ?? ''}` }))

/** A log need not show its own server's name. */
export const setting = (server: string | null, ...code: string[]): Snippet => ({
  label: server === null ? 'homeserver.yaml' : `homeserver.yaml of ${safeName(server)}`,
  code: code.join('\n'),
})

const shownEndpoint = ({ check: { endpoints } }: Party) =>
  endpoints.find(({ status }) => status === 'ok') ?? endpoints[0]

/** The host whose address a homeserver looks up in the end. */
export const hostOf = (party: Party) => safeName(party.check.discovery.hosts[0]?.name ?? withoutPort(party.name))

/** A request to where discovery leads. With `byAddress` it needs no DNS. */
export function fetchCommand(party: Party, { byAddress = false } = {}): string {
  const endpoint = shownEndpoint(party)
  const authority = safeName(endpoint ? formatHostPort({ host: endpoint.tlsName, port: endpoint.port }) : party.name)
  const target = endpoint && formatHostPort({ host: byAddress ? endpoint.address : hostOf(party), port: endpoint.port })
  const detour = target && target !== authority ? ` --connect-to '::${safeName(target)}'` : ''
  return `curl -sS -m 10${detour} 'https://${authority}${KEYS_PATH}'`
}
