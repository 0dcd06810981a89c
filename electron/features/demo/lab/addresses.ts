/** What stands behind a port. All of them are on 127.0.0.1, at ports that the system picks. */
export type Listener = 'web' | 'web6' | 'federation' | 'closed' | 'silent' | 'plain' | 'alert'

/**
 * The addresses that lab DNS gives out. Nothing listens on them: `--connect-to` rules lead each one's port 443, and
 * its other ports, to a listener. So the lab needs no root, and its flags are the same for any number of servers.
 */
export const ADDRESSES = {
  open: { ip: '127.0.0.2', https: 'web', others: 'federation' },
  federationOnly: { ip: '127.0.0.3', https: 'closed', others: 'federation' },
  webOnly: { ip: '127.0.0.4', https: 'web', others: 'closed' },
  closed: { ip: '127.0.0.5', https: 'closed', others: 'closed' },
  silent: { ip: '127.0.0.6', https: 'silent', others: 'silent' },
  filtered: { ip: '127.0.0.7', https: 'web', others: 'silent' },
  plain: { ip: '127.0.0.8', https: 'web', others: 'plain' },
  alert: { ip: '127.0.0.9', https: 'web', others: 'alert' },
} as const satisfies Record<string, { ip: string; https: Listener; others: Listener }>

export type Address = keyof typeof ADDRESSES

export const LAB_IP = ADDRESSES.open.ip
export const LAB_IPV6 = '::1'
export const SRV_PORT = 8449

export function connectToRules(ports: Record<Listener, number>): string[] {
  const rule = (host: string, port: number | '', to: Listener) => `${host}:${port}:127.0.0.1:${ports[to]}`
  return [
    ...Object.values(ADDRESSES).flatMap(({ ip, https, others }) => [
      ...(https === others ? [] : [rule(ip, 443, https)]),
      rule(ip, '', others),
    ]),
    // IPv6 has one loopback address, which `localhost` needs too, so only the lab's own ports are claimed.
    rule(`[${LAB_IPV6}]`, 443, 'web6'),
    rule(`[${LAB_IPV6}]`, 8448, 'federation'),
    rule(`[${LAB_IPV6}]`, SRV_PORT, 'federation'),
  ]
}
