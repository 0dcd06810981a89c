import { FedlensError } from '../../../shared/basics/errors.ts'

export interface HostPort {
  host: string
  port: number
}

/**
 * curl's `--connect-to`. An empty `host` or a null `port` matches anything; an empty or null target changes nothing.
 */
export interface ConnectRule {
  host: string
  port: number | null
  toHost: string
  toPort: number | null
}

const RULE = /^(\[[0-9a-f:.]+\]|[^:[\]\s]*):(\d*):(\[[0-9a-f:.]+\]|[^:[\]\s]*):(\d*)$/i

export function parseConnectRule(text: string): ConnectRule {
  const [matched, host = '', port = '', toHost = '', toPort = ''] = RULE.exec(text) ?? []
  if (!matched || [port, toPort].some((digits) => digits !== '' && (Number(digits) < 1 || Number(digits) > 65535))) {
    throw new FedlensError(
      'invalid-input',
      `"${text}" is not a connect-to rule. Write HOST:PORT:HOST:PORT, as in example.org:443:127.0.0.1:8443.`,
    )
  }
  const bare = (name: string) => name.replace(/^\[|\]$/g, '').toLowerCase()
  return {
    host: bare(host),
    port: port ? Number(port) : null,
    toHost: bare(toHost),
    toPort: toPort ? Number(toPort) : null,
  }
}

/** The first rule for this port whose host is any of `hosts`. */
export function findRule(
  rules: readonly ConnectRule[],
  hosts: readonly string[],
  port: number,
): ConnectRule | undefined {
  return rules.find((rule) => (rule.port ?? port) === port && (rule.host === '' || hosts.includes(rule.host)))
}

export function formatHostPort({ host, port }: HostPort): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`
}
