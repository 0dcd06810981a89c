/** The codes of errors and warnings, each with a label for tables and charts. */
export const CAUSES = {
  'name.invalid': 'Not a server name',
  'name.unsupported': 'A name that Synapse refuses',
  'dns.not-found': 'No such name in DNS',
  'dns.failure': 'DNS fails',
  'srv.lookup-failed': 'SRV lookup fails',
  'srv.unavailable': 'SRV says there is no service',
  'address.private': 'Private address',
  'well-known.invalid': 'Invalid .well-known',
  'well-known.unreachable': '.well-known hangs or has a bad certificate',
  'well-known.redirect-loop': '.well-known redirects for ever',
  'well-known.inconsistent': 'Addresses disagree about .well-known',
  'delegation.missing': 'Delegation is missing',
  'srv.target-is-alias': 'SRV target is a CNAME',
  'connect.partial': 'Some addresses do not work',
  'connect.refused': 'Connection refused',
  'connect.timeout': 'No answer',
  'local.offline': 'This computer is offline',
  'local.congested': 'This network is overloaded',
  'local.dns': "This network's DNS fails",
  'local.port-blocked': 'This network blocks the port',
  'local.intercepted': 'This network intercepts connections',
  'local.clock': "This computer's clock is wrong",
  'local.proxy': 'The proxy refuses',
  'local.no-ipv6': 'This computer has no IPv6',
  'local.out-of-sockets': 'This computer ran out of sockets',
  'tls.not-tls': 'Port does not speak TLS',
  'tls.expired': 'Certificate expired',
  'tls.not-yet-valid': 'Certificate not yet valid',
  'tls.wrong-name': 'Certificate for another name',
  'tls.self-signed': 'Self-signed certificate',
  'tls.untrusted': 'Untrusted certificate',
  'tls.incomplete-chain': 'Incomplete certificate chain',
  'tls.handshake': 'TLS handshake fails',
  'tls.expiring-soon': 'Certificate expires soon',
  'http.blocks-agent': 'Homeservers taken for bots',
  'http.route-missing': 'Part of the API is not routed',
  'http.not-matrix': 'Not a Matrix server',
  'http.client-only': 'Client API only',
  'http.bad-gateway': 'Homeserver down behind its proxy',
  'http.challenge': 'Bot challenge or login wall',
  'http.rate-limited': 'Rate limited',
  'http.slow': 'Connects, but answers too slowly',
  'keys.wrong-server-name': 'A homeserver of another name',
  'keys.bad-signature': 'Keys not signed correctly',
  'keys.expired': 'Keys expired',
  'keys.content-type': 'Not served as JSON',
  'keys.changed': 'A key has changed',
  'clock.skew': 'Clock is off',
  'federation.allow-list': 'Federates only with listed servers',
  'proxy.rewrites-path': 'Proxy rewrites paths',
  'proxy.rejects-escapes': 'Proxy rejects escapes',
  'proxy.body-limit': 'Proxy limits request size',
  'proxy.filters-content': 'Firewall filters messages',
  'proxy.blocks-put': 'Proxy blocks PUT',
  'proxy.strips-authorization': 'Proxy strips Authorization',
  'send.rejected-signature': 'Rejects our signature',
  'send.cannot-fetch-our-keys': 'Cannot fetch our keys',
  'send.forbidden': 'We are not on its allow-list',
  'outbound.unreachable': 'The homeserver cannot reach it',
  'outbound.dns': "The homeserver's DNS fails",
  'outbound.no-route': 'The homeserver has no route',
  'outbound.tls': 'The homeserver distrusts the certificate',
  'outbound.blocked-address': 'The homeserver blocks the address',
  'federation.not-sending': 'The homeserver sends nothing',
  'keys.other-installation': 'Another installation of the same name',
  'backoff.active': 'Still backing off',
  'room.alias-not-found': 'No such alias',
  'room.no-servers': 'No server to join through',
  'room.unreachable': 'The servers to join through fail',
  'room.blocked': 'Blocked on this homeserver',
  'room.acl-denies': "Barred by the room's ACL",
  'room.not-federated': 'The room does not federate',
  'room.invite-only': 'Not open to everyone',
  'room.banned': 'The user is banned',
  'room.version-unsupported': 'Unknown room version',
  'room.refused': 'The join is refused',
  'room.upgraded': 'The room has been replaced',
  'room.extremities': 'Many forward extremities',
  'room.behind': 'Some servers are behind',
  'send.event-refused': 'Events are refused',
  'http.error': 'Answers with an error',
  'inbound.no-key': "Cannot fetch a sender's keys",
  'inbound.bad-signature': 'Signatures do not match',
  'inbound.wrong-destination': 'Requests for another server',
  'inbound.wrong-path': 'Requests lose their path',
  'inbound.refused': 'Requests are refused',
  'homeserver.error': 'The homeserver fails within itself',
} as const

export type Cause = keyof typeof CAUSES

function isCause(code: string): code is Cause {
  return Object.hasOwn(CAUSES, code)
}

/** A code that comes from a newer release is spelled out: "Proxy: eats requests". */
export function causeLabel(code: string): string {
  if (isCause(code)) return CAUSES[code]
  const [, subject, fault] = /^([a-z-]+)\.([a-z\d-]+)$/.exec(code) ?? []
  return subject && fault ? `${subjectLabel(subject)}: ${fault.replaceAll('-', ' ')}` : code
}

function subjectLabel(subject: string): string {
  if (subject === 'well-known') return '.well-known'
  const isAcronym = ['dns', 'srv', 'tls', 'http'].includes(subject)
  return isAcronym ? subject.toUpperCase() : subject.charAt(0).toUpperCase() + subject.slice(1)
}
