import { readFileSync } from 'node:fs'
import { isIP } from 'node:net'

const HOSTS_FILE =
  process.platform === 'win32'
    ? `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\drivers\\etc\\hosts`
    : '/etc/hosts'

/** Addresses by lower-case name. */
export type Hosts = ReadonlyMap<string, string[]>

export function parseHosts(text: string): Hosts {
  const hosts = new Map<string, string[]>()
  for (const line of text.split('\n')) {
    const [address = '', ...names] = line.replace(/#.*/s, '').trim().toLowerCase().split(/\s+/)
    if (!isIP(address)) continue
    for (const name of names) hosts.set(name, [...(hosts.get(name) ?? []), address])
  }
  return hosts
}

/** `dns.Resolver` does not read the hosts file, though a homeserver on this computer would. */
export function readHosts(): Hosts {
  try {
    return parseHosts(readFileSync(HOSTS_FILE, 'utf8'))
  } catch {
    return new Map()
  }
}
