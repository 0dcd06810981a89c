import ipaddr from 'ipaddr.js'

/** Whether an address is anything but an ordinary public one: loopback, private, link-local, multicast, reserved. */
export function isPrivateAddress(address: string): boolean {
  if (!ipaddr.isValid(address)) return true
  const ip = ipaddr.process(address)
  const range = ip.range()
  // An IPv6-only network reaches IPv4 hosts through NAT64, so what counts is the address inside.
  if (range === 'rfc6052') return ipaddr.fromByteArray(ip.toByteArray().slice(12)).range() !== 'unicast'
  // Public IPv6 is all within 2000::/3.
  return range !== 'unicast' || (ip.kind() === 'ipv6' && (ip.toByteArray()[0] ?? 0) >> 5 !== 1)
}
