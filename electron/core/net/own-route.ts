import { createSocket } from 'node:dgram'
import { isIPv6 } from 'node:net'
import type { HostPort } from './connect-to.ts'

/**
 * Whether this computer has a route to an address. Connecting a UDP socket sends nothing and only consults the routing
 * table, whereas a failed TCP connection is reported alike for a missing route and for a distant router's complaint.
 */
export function hasRouteTo({ host, port }: HostPort): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4')
    const settle = (error?: Error) => {
      socket.close()
      resolve(!error)
    }
    socket.once('error', settle).connect(port, host, settle)
  })
}
