import { z } from 'zod'

export const Severity = z.enum(['error', 'warning', 'info'])
export type Severity = z.infer<typeof Severity>

/** The stages that a request goes through, from the server's name to the homeserver. */
export const Stage = z.enum(['name', 'well-known', 'srv', 'addresses', 'tls', 'keys', 'send', 'proxy'])
export type Stage = z.infer<typeof Stage>

/** What logic may ask about a code, with `hasTrait`. A query is a small signed GET, such as one for a profile. */
type Trait =
  /** The fault is on this computer or its network, and never counts against a server. */
  | 'local'
  /** While the fault lasts, this computer can reach hardly any server. */
  | 'cuts-off-this-computer'
  /** The address accepts no connection, so a homeserver tries the next address. */
  | 'no-connection'
  /** A request fails before the server can answer in HTTP. */
  | 'before-http'
  /** A wrong host or port in the delegation can cause this fault. */
  | 'may-be-wrong-delegation'
  /** The fault stops other servers' requests on every route, although the homeserver answers this computer. */
  | 'stops-every-request'
  /** The fault may make queries fail. */
  | 'may-stop-queries'
  /** A query may succeed, although transactions fail. */
  | 'queries-may-succeed'
  /** Messages are delayed, but no request fails. */
  | 'only-delays-messages'
  /** The sender's own outbound federation is broken. */
  | 'outbound'
  /** The receiver is up, and another sender may get through. */
  | 'depends-on-sender'
  /** If many receivers show this fault, the sender is the likely cause. */
  | 'may-be-senders-fault'
  /** The fault is a possible reason for a 401. */
  | 'explains-401'

interface CodeInfo {
  /** Must be true of every case, because tables and charts show it when they know only the code. */
  title: string
  /** Titles for cases in which `title` would mislead. `inLog` is the default for a log, which shows less than a check. */
  narrower?: { inLog?: string } & Record<string, string | ((what: string) => string)>
  /** Where the fault usually is. */
  stage: Stage
  /** The severities that its findings can have. */
  severities: readonly Severity[]
  traits?: readonly Trait[]
  meaning: string
  /** The advice of a finding that has none of its own. */
  fix: string
}

type Entries = Record<string, CodeInfo>

const HOMESERVER_DOWN = 'Homeserver down behind its proxy'
const REFUSED_JOIN = "Another server's join was refused"

/** The titles of a `may-be-wrong-delegation` fault, once the homeserver has been found elsewhere. */
export const WRONG_PLACE_TITLES = {
  srv: 'SRV points to the wrong place',
  'well-known': '.well-known points to the wrong place',
} as const

const LOCAL = {
  'local.offline': {
    title: 'This computer is offline',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: 'This computer has no network connection, was asleep, or has no working DNS resolver.',
    fix: "Check this computer's connection, and the resolver or proxy that you chose.",
  },
  'local.out-of-sockets': {
    title: 'This computer ran out of sockets',
    narrower: { inLog: 'This server ran out of sockets' },
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'no-connection'],
    meaning: 'This computer could not open another socket.',
    fix: 'Wait until running sweeps finish, or raise the limit on open files.',
  },
  'local.proxy': {
    title: 'The proxy that you chose refuses the connection',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: 'The proxy that you chose requires a login, or does not allow the connection.',
    fix: "Check the proxy's address, login and rules.",
  },
  'local.port-blocked': {
    title: 'This network blocks the port',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: 'This network blocks outbound connections to that port.',
    fix: 'Use another network, a VPN, or a proxy that allows the port.',
  },
  'local.dns': {
    title: "This network's DNS fails",
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: "This computer's DNS resolver drops, refuses or filters queries, or gives false answers.",
    fix: 'Choose another resolver, such as 9.9.9.9.',
  },
  'local.congested': {
    title: 'This network is overloaded',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: "This computer's connection or router is overloaded, or loses packets.",
    fix: 'Stop other transfers, move closer to the router, or use a better connection.',
  },
  'local.intercepted': {
    title: 'This network intercepts connections',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: 'A captive portal, or a device that intercepts TLS, answers instead of the servers.',
    fix: 'Sign in to the network in a browser, or use another network.',
  },
  'local.clock': {
    title: "This computer's clock is wrong",
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: "This computer's clock is wrong, so valid certificates or keys look invalid.",
    fix: 'Set the clock, and turn on time synchronisation.',
  },
  'local.no-ipv6': {
    title: 'This computer has no IPv6',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'no-connection'],
    meaning: 'This computer cannot reach IPv6 addresses.',
    fix: 'Use a network that has IPv6.',
  },
} as const satisfies Entries

const NAMES = {
  'name.invalid': {
    title: 'Not a server name',
    stage: 'name',
    severities: ['error'],
    traits: ['before-http'],
    meaning:
      'The text is not a server name. Fedlens also accepts a Matrix ID, a room alias or a URL, and ignores capitals and a trailing dot.',
    fix: 'Give the part of a Matrix ID after the colon: example.org for @admin:example.org.',
  },
  'name.unsupported': {
    title: 'The name is not supported by Synapse',
    stage: 'name',
    severities: ['error'],
    traits: ['before-http'],
    meaning:
      'Synapse cannot connect to the server name, the delegated name or the SRV target. The name contains an emoji, an underscore, a ß, invalid Punycode, or hyphens as its third and fourth characters.',
    fix: 'Use a name of plain letters, digits and hyphens.',
  },
} as const satisfies Entries

const DELEGATION = {
  'http.blocks-agent': {
    title: 'Homeservers are blocked as bots',
    narrower: { notSynapse: 'Some homeservers are blocked as bots' },
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['stops-every-request', 'may-stop-queries'],
    meaning:
      'A rule on the User-Agent header blocks homeservers from .well-known or from the keys. This is an error if Synapse is blocked. It is a warning if only other software is blocked, such as Dendrite.',
    fix: 'Exempt /.well-known/matrix and /_matrix from the rule.',
  },
  'well-known.inconsistent': {
    title: 'Addresses disagree about .well-known',
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning:
      'Two addresses of the name, often IPv4 and IPv6, give different answers. This is an error if the address that is tried first leads to no working homeserver.',
    fix: 'Serve the same file on every address, or delete the outdated DNS record.',
  },
  'well-known.invalid': {
    title: 'Invalid .well-known file',
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning:
      'The file has no m.server, or m.server contains a URL, a path or a trailing dot. Or the file is invalid JSON, a web page, the client file, compressed, over 50 KiB, or starts with a byte-order mark. This is a warning if SRV or port 8448 works instead. But Synapse tries to connect to a malformed m.server, so that is an error.',
    fix: 'Serve the file that Fedlens prints.',
  },
  'well-known.unreachable': {
    title: '.well-known cannot be read',
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning:
      'The request hangs, the certificate is invalid, or the web server answers with an error. That may also happen after a redirect. A hang is always an error: messages may arrive, but a first join fails.',
    fix: 'Make port 443 answer with a valid certificate, or make it refuse connections immediately.',
  },
  'well-known.redirect-loop': {
    title: '.well-known has a redirect loop',
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning: 'The redirects for the file never end. This is a warning if SRV or port 8448 works instead.',
    fix: 'Serve the file without a redirect.',
  },
  'delegation.missing': {
    title: 'Delegation is missing',
    stage: 'well-known',
    severities: ['error'],
    meaning:
      "Port 8448 of the name does not serve the homeserver, and no .well-known file points to it. Fedlens found the homeserver on port 443, or on port 443 or 8448 of matrix.<name> or of the client file's base_url.",
    fix: 'Publish the .well-known file that Fedlens prints.',
  },
  'well-known.absent': {
    title: 'No .well-known file',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'The name has no .well-known file, or no web server.',
    fix: 'Delegation is optional. Publish the file only to move federation to another host or port.',
  },
} as const satisfies Entries

const DNS = {
  'dns.not-found': {
    title: 'No address in DNS',
    stage: 'addresses',
    severities: ['error'],
    traits: ['before-http', 'may-be-wrong-delegation'],
    meaning: 'The host that discovery leads to does not exist in DNS, or has no A or AAAA record.',
    fix: 'Correct the name, or publish an address for it.',
  },
  'dns.failure': {
    title: 'DNS fails',
    stage: 'addresses',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning: 'The resolver works, but the address lookup gets SERVFAIL, REFUSED or no answer.',
    fix: "Repair the zone's name servers or its DNSSEC signatures.",
  },
  'address.private': {
    title: 'Private address',
    stage: 'addresses',
    severities: ['error', 'warning'],
    traits: ['no-connection'],
    meaning:
      "DNS gives a private, loopback or link-local address. Other homeservers refuse to connect to such an address, and so does Fedlens unless you allow it. If the address came from the system's resolver, the check is not conclusive.",
    fix: "Publish the public address. If you are inside the server's network, ask a public resolver or another server, or allow private addresses.",
  },
  'srv.lookup-failed': {
    title: 'The SRV lookup fails',
    stage: 'srv',
    severities: ['error'],
    traits: ['before-http'],
    meaning: 'The SRV query gets SERVFAIL or no answer. Synapse then gives up, and never tries port 8448.',
    fix: 'Make the name servers answer, even if only with "no such record". Or delegate with a .well-known file that names a port, which skips SRV.',
  },
  'srv.unavailable': {
    title: 'SRV says there is no service',
    stage: 'srv',
    severities: ['error'],
    traits: ['before-http'],
    meaning: 'The SRV target is ".", which tells other servers that the name does not federate.',
    fix: 'If the server should federate, delete the SRV record, or give it the host and port of the homeserver.',
  },
  'srv.target-is-alias': {
    title: 'The SRV target is a CNAME',
    stage: 'srv',
    severities: ['warning'],
    traits: ['before-http'],
    meaning:
      'An SRV target is an alias (CNAME), which RFC 2782 forbids. Synapse follows the alias, but other software may not.',
    fix: 'Point the SRV record at the name that has the addresses.',
  },
  'srv.deprecated': {
    title: 'Only the old SRV name is published',
    stage: 'srv',
    severities: ['info'],
    meaning: 'Only _matrix._tcp is published. That name still works, but was deprecated in Matrix 1.8.',
    fix: 'Publish the same record under _matrix-fed._tcp. Keep the old record for older servers.',
  },
  'srv.ignored': {
    title: 'An SRV record is ignored',
    stage: 'srv',
    severities: ['info'],
    meaning: 'An SRV record exists, but an explicit port or a .well-known file overrides it.',
    fix: 'Changing this record has no effect. Delete it, or keep it pointing at the homeserver as a fallback.',
  },
} as const satisfies Entries

const CONNECTIONS = {
  'tls.not-tls': {
    title: 'The port does not use TLS',
    narrower: { bypassesProxy: 'The port bypasses the outer proxy' },
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http', 'may-be-wrong-delegation'],
    meaning:
      "The federation port answers without TLS. Usually it leads to the homeserver's plain HTTP listener. Or it bypasses the outer proxy, and leads to a Traefik that serves the homeserver over plain HTTP only.",
    fix: 'Turn TLS on for that port, in the proxy or in the homeserver.',
  },
  'tls.expired': {
    title: 'Certificate expired',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning:
      'A certificate in the chain has expired. Often only port 8448 is affected, because it uses a second copy that is never renewed.',
    fix: 'Renew the certificate, use the same files on every port, and reload the proxy.',
  },
  'tls.not-yet-valid': {
    title: 'Certificate not yet valid',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning: "The certificate's start date is in the future.",
    fix: "If this computer's clock is right, the certificate was issued with a wrong date. Correct the issuer's clock, and issue the certificate again.",
  },
  'tls.wrong-name': {
    title: 'Certificate for another name',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http', 'may-be-wrong-delegation'],
    meaning:
      'The certificate is not for the name that discovery requires. With SRV, the certificate must be for the name that was looked up, not for the SRV target.',
    fix: 'Serve a certificate for that name, or delegate with .well-known instead of SRV.',
  },
  'tls.self-signed': {
    title: 'Self-signed certificate',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http', 'may-be-wrong-delegation'],
    meaning: 'The certificate is signed by its own key. Homeservers refuse such certificates.',
    fix: "Get a certificate from a public authority, such as Let's Encrypt.",
  },
  'tls.untrusted': {
    title: 'Untrusted certificate',
    narrower: { inLog: 'The certificate is refused' },
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning:
      "The certificate comes from an authority that is not trusted: a private CA, a staging CA, or Cloudflare's origin CA.",
    fix: "Get a certificate from a public authority, such as Let's Encrypt, and serve it with its full chain. In a private federation, give Fedlens your root certificate (--ca).",
  },
  'tls.incomplete-chain': {
    title: 'Incomplete certificate chain',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning: 'The server sends no intermediate certificate. Browsers accept that, but homeservers do not.',
    fix: "Serve the full chain: fullchain.pem, not cert.pem (also in Synapse's tls_certificate_path). If the issuer is your own root, give Fedlens that certificate (--ca).",
  },
  'tls.handshake': {
    title: 'The TLS handshake fails',
    narrower: { clientCertificate: 'A client certificate is required' },
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http', 'may-be-wrong-delegation'],
    meaning:
      'The two sides share no TLS version or cipher. Or the proxy does not know the SNI name, requires a client certificate, or expects the PROXY protocol.',
    fix: 'Add a site of that name to the proxy, and allow TLS 1.2 and 1.3. Do not require a client certificate or a PROXY header.',
  },
  'tls.expiring-soon': {
    title: 'Certificate expires soon',
    stage: 'tls',
    severities: ['warning'],
    traits: ['before-http'],
    meaning: 'The certificate has less than 14 days left, and less than a sixth of its lifetime.',
    fix: 'Renew the certificate, and repair automatic renewal.',
  },
  'connect.refused': {
    title: 'Connection refused',
    stage: 'addresses',
    severities: ['error'],
    traits: ['no-connection', 'before-http', 'may-be-wrong-delegation'],
    meaning: 'The federation port is closed on every address.',
    fix: 'Start the proxy on that port, and forward the port to it. Or delegate to a port that is open.',
  },
  'connect.timeout': {
    title: 'No answer on the federation port',
    narrower: { firstAddress: 'The first address never answers', inLog: 'No answer in time' },
    stage: 'addresses',
    severities: ['error'],
    traits: ['no-connection', 'before-http', 'may-be-wrong-delegation'],
    meaning:
      'The federation port is filtered, the host is down, or the TLS handshake hangs. Cloudflare does not proxy port 8448. If the first SRV target does not answer, a join fails even though the next target works.',
    fix: 'Open the port in every firewall in front of the server, or delegate to port 443.',
  },
  'connect.partial': {
    title: 'Some addresses do not work',
    stage: 'addresses',
    severities: ['warning'],
    traits: ['no-connection', 'before-http'],
    meaning: 'Some addresses or SRV targets work, and others do not. The usual cause is an outdated AAAA record.',
    fix: 'Serve federation on every published address, or delete the outdated DNS record.',
  },
} as const satisfies Entries

const HTTP = {
  'federation.disabled': {
    title: 'Federation is turned off',
    stage: 'send',
    severities: ['error'],
    traits: ['stops-every-request', 'may-stop-queries'],
    meaning:
      'The homeserver answers "Federation is disabled". It neither accepts requests from other servers nor sends any.',
    fix: "Set allow_federation = true in the homeserver's configuration, and restart the homeserver.",
  },
  'http.not-matrix': {
    title: 'Not a Matrix server',
    narrower: { refusesAll: 'Every federation request is refused' },
    stage: 'send',
    severities: ['error'],
    traits: ['may-be-wrong-delegation', 'may-stop-queries'],
    meaning:
      'Something other than a homeserver answers on the federation paths or the key path. Or they all get the same refusal, which Fedlens does not understand.',
    fix: 'Forward /_matrix/federation and /_matrix/key to the homeserver or its workers.',
  },
  'http.client-only': {
    title: 'Client API only',
    stage: 'send',
    severities: ['error'],
    traits: ['may-be-wrong-delegation', 'may-stop-queries'],
    meaning:
      'The client API or the OpenID API answers, but federation does not. Either the listener has no federation resource, or the proxy forwards only client paths.',
    fix: "Forward all of /_matrix. In Synapse, add federation to the listener's resources.",
  },
  'http.bad-gateway': {
    title: 'Server error or bad gateway',
    narrower: {
      down: HOMESERVER_DOWN,
      inLog: HOMESERVER_DOWN,
      workerDown: 'A worker is down behind the proxy',
      routeDown: 'One route leads to a backend that is down',
      ownError: 'The homeserver fails with an error',
    },
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['may-stop-queries'],
    meaning:
      'The proxy answers 502, 503, 504 or 52x, because the homeserver or one of its workers is down. Element Server Suite answers 429 "Server is unavailable" instead. Or the homeserver itself answers 500.',
    fix: 'Start the homeserver or the worker, and check the address that the proxy forwards to.',
  },
  'http.challenge': {
    title: 'Bot challenge or login wall',
    narrower: { firewall: 'A firewall blocks the sender' },
    stage: 'send',
    severities: ['error'],
    traits: ['may-stop-queries'],
    meaning:
      "The federation paths require a bot challenge or a login, which homeservers cannot pass. Or a firewall answers 403 to one sender, because of the sender's address, country or User-Agent.",
    fix: 'Exempt /_matrix and /.well-known/matrix from the challenge, the login or the firewall rule.',
  },
  'http.rate-limited': {
    title: 'Rate limited',
    narrower: { ownServer: 'This server cannot keep up' },
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['stops-every-request', 'may-stop-queries'],
    meaning:
      'The server answers 429, or 503 with Retry-After. Fedlens stops the check, and sends no other until the stated wait is over. This is a warning if the keys and a transaction were answered first.',
    fix: 'Wait. If the problem continues, exempt /_matrix/federation and /_matrix/key from the rate limit.',
  },
  'http.slow': {
    title: 'Answers too slowly',
    stage: 'send',
    severities: ['error'],
    traits: ['may-stop-queries'],
    meaning:
      'The server accepts the connection, but a request gets no answer within the timeout. Or the keys take longer than the 10 s that Synapse waits.',
    fix: "Check the homeserver's load, memory and database. Check that no firewall drops the proxy's connection to the homeserver.",
  },
  'http.route-missing': {
    title: 'Part of the API is not routed',
    narrower: { noRouteFor: (what: string) => `No route for ${what}` as const },
    stage: 'proxy',
    severities: ['error', 'warning'],
    traits: ['may-stop-queries', 'queries-may-succeed'],
    meaning:
      'The proxy does not forward some federation routes, or forwards them to a listener or worker that does not serve them. This is an error if joins or messages need those routes.',
    fix: 'Send each route to a process that serves it, and the rest of /_matrix to the main process.',
  },
} as const satisfies Entries

const KEYS = {
  'keys.wrong-server-name': {
    title: 'The homeserver has another name',
    stage: 'keys',
    severities: ['error'],
    traits: ['explains-401'],
    meaning:
      'The homeserver that answers has another server name. Usually its host name was typed instead of its server name.',
    fix: 'Run a check on the name that Fedlens prints, or correct the delegation.',
  },
  'keys.bad-signature': {
    title: 'Keys are not signed correctly',
    stage: 'keys',
    severities: ['error'],
    meaning: 'The key document is not signed by any of the keys in it.',
    fix: 'Let the homeserver answer /_matrix/key itself. Remove any static copy, and any rule that rewrites response bodies.',
  },
  'keys.expired': {
    title: 'Keys have expired',
    stage: 'keys',
    severities: ['error'],
    meaning: "The key document's valid_until_ts is in the past, or is missing.",
    fix: "A homeserver extends this date by itself. Remove any cache or static copy of /_matrix/key, and check that the server's clock is not behind.",
  },
  'keys.content-type': {
    title: 'Answers are not served as JSON',
    stage: 'keys',
    severities: ['error'],
    traits: ['queries-may-succeed'],
    meaning:
      'The keys, or the answer to /send, have a Content-Type other than application/json. Synapse refuses such answers.',
    fix: "Make the proxy pass the homeserver's Content-Type header on unchanged.",
  },
  'keys.changed': {
    title: 'A key has changed',
    stage: 'keys',
    severities: ['error', 'warning'],
    meaning:
      'A key ID now has a different key, for example after a reinstall. Servers that cached the old key reject the new signatures. This is a warning in a check. It is an error if a test between two servers shows such a rejection.',
    fix: 'Restore the signing key file from a backup. If the file is lost, generate a key with a new ID, and list the old key under old_signing_keys.',
  },
  'keys.compromised': {
    title: 'The signing key is compromised',
    narrower: { retired: 'An old signing key is compromised' },
    stage: 'keys',
    severities: ['warning', 'info'],
    meaning:
      'The server publishes the key that Element Server Suite generated up to 25.12.1 (CVE-2026-24044). Anyone can sign as this server. Federation still works. This is a note if the key is listed only as an old, expired key: then only backdated events can be forged.',
    fix: 'Upgrade Element Server Suite, or generate a key with a new ID. Under old_signing_keys, list the old ID with a random key.',
  },
  'clock.skew': {
    title: "The server's clock differs from this computer's",
    stage: 'keys',
    severities: ['warning'],
    meaning: "The server's Date header differs from this computer's clock by more than two minutes.",
    fix: "If this computer's clock is right, turn on time synchronisation on the server.",
  },
} as const satisfies Entries

const PROXY = {
  'proxy.rewrites-path': {
    title: 'The proxy rewrites paths',
    narrower: {
      dropsQuery: 'The proxy drops the query',
      decodesSlashes: 'The proxy decodes slashes',
      mayDecodeMore: 'The proxy decodes slashes, and perhaps more',
    },
    stage: 'proxy',
    severities: ['error', 'warning'],
    traits: ['queries-may-succeed'],
    meaning:
      "The proxy decodes the path or the query, or drops the query. A request's signature covers both, so joins fail with 401. This is a warning if only %2F is decoded.",
    fix: 'In nginx, end every proxy_pass at the port. In Apache, add nocanon to every ProxyPass. In lighttpd, turn url-normalize off.',
  },
  'proxy.strips-authorization': {
    title: 'The proxy drops Authorization',
    stage: 'send',
    severities: ['error'],
    traits: ['stops-every-request', 'queries-may-succeed', 'explains-401'],
    meaning: 'The Authorization header does not reach the homeserver, so the homeserver refuses every signed request.',
    fix: 'Remove the proxy setting that clears or replaces the Authorization header.',
  },
  'proxy.rejects-escapes': {
    title: 'The proxy rejects escapes',
    stage: 'proxy',
    severities: ['warning'],
    traits: ['queries-may-succeed'],
    meaning:
      'The proxy answers 400 or 404 to a path that contains %2F or %23. Requests fail only for IDs that contain / or #.',
    fix: 'In Apache, set AllowEncodedSlashes NoDecode. In other proxies, remove the rule that refuses these escapes.',
  },
  'proxy.blocks-put': {
    title: 'The proxy blocks PUT',
    stage: 'send',
    severities: ['error'],
    traits: ['queries-may-succeed'],
    meaning:
      "A proxy or firewall rule refuses PUT requests, which carry every message between servers. ModSecurity's Core Rule Set refuses PUT by default.",
    fix: 'Allow PUT under /_matrix, and turn ModSecurity off there.',
  },
  'proxy.filters-content': {
    title: 'A firewall filters messages',
    stage: 'send',
    severities: ['error'],
    traits: ['queries-may-succeed'],
    meaning:
      'A web application firewall refuses a transaction because of the text of a message. The sender keeps retrying that transaction, so no later message arrives. Only a thorough check tests this.',
    fix: 'Turn the firewall off for /_matrix: SecRuleEngine Off in ModSecurity.',
  },
  'proxy.body-limit': {
    title: 'The proxy limits request size',
    stage: 'send',
    severities: ['warning'],
    traits: ['queries-may-succeed'],
    meaning:
      'The proxy refuses a transaction of a size that Matrix allows (3.2 MiB). nginx allows 1 MB by default. Only a thorough check finds a limit in a second proxy, or a limit that applies during the upload.',
    fix: 'Raise the limit in every proxy in front of the homeserver: client_max_body_size in nginx, SecRequestBodyNoFilesLimit in ModSecurity.',
  },
} as const satisfies Entries

const SIGNED = {
  'send.rejected-signature': {
    title: 'The signature is rejected',
    narrower: { inLog: 'Requests get 401', unexplained: 'A signed request is refused' },
    stage: 'send',
    severities: ['error'],
    traits: ['depends-on-sender', 'may-be-senders-fault', 'explains-401'],
    meaning:
      'A signed request gets 401, or 403 from Tuwunel and Conduit. Either the sender does not publish the key that it signed with, the receiver has cached an older key with the same ID, or a proxy changes requests.',
    fix: 'Sign with the key file that the sender really uses. Look for a proxy that changes requests, and for a new key that reuses an old key ID.',
  },
  'send.cannot-fetch-our-keys': {
    title: "The sender's keys cannot be fetched",
    narrower: { inLog: "This server's keys cannot be fetched" },
    stage: 'send',
    severities: ['error'],
    traits: ['depends-on-sender', 'may-be-senders-fault', 'explains-401'],
    meaning:
      "The receiver refuses a signed request because it cannot fetch the sender's keys. If this computer cannot fetch them either, the fault is probably at the sender.",
    fix: "Run a check on the sender. If the check passes, look for the reason in the receiver's log.",
  },
  'send.forbidden': {
    title: 'The server refuses the sender',
    narrower: {
      inLog: 'Requests get 403',
      allowList: 'The sender is not on the allow-list',
      blocked: 'The sender is blocked',
    },
    stage: 'send',
    severities: ['error'],
    traits: ['depends-on-sender'],
    meaning:
      'A signed /send gets 403. The receiver has blocked the sender, or federates only with the servers on its allow-list.',
    fix: 'Ask the admin of that server to unblock your server, or to add it to the allow-list.',
  },
  'federation.allow-list': {
    title: 'An allow-list limits federation',
    narrower: { blocked: 'A homeserver blocks the other' },
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      'The server has set federation_domain_whitelist. This is a warning in a check. Sweeps and watches do not test it. Between two servers it is an error if either list lacks the other server, because that stops both directions. On Tuwunel and Continuwuity, forbidden_remote_server_names has the same effect.',
    fix: 'Add the servers that you need to federation_domain_whitelist. To federate with everyone, remove the setting.',
  },
} as const satisfies Entries

const CLIENTS = {
  'client.absent': {
    title: 'No client discovery',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'The name has no /.well-known/matrix/client file.',
    fix: 'Publish /.well-known/matrix/client with the base_url of the homeserver under m.homeserver.',
  },
  'client.invalid': {
    title: 'Invalid client file',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'The client file has no URL in m.homeserver.base_url.',
    fix: 'Serve JSON with a full https:// URL as base_url under m.homeserver.',
  },
  'client.no-cors': {
    title: 'Browsers cannot read the client file',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'The client file is served without the header Access-Control-Allow-Origin: *.',
    fix: 'Send the header "Access-Control-Allow-Origin: *" with the file, exactly once.',
  },
  'client.no-rtc-focus': {
    title: 'No MatrixRTC focus',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'The client file names no MatrixRTC focus.',
    fix: 'For group calls, list your LiveKit service under org.matrix.msc4143.rtc_foci.',
  },
  'support.contacts': {
    title: 'Support contacts',
    stage: 'well-known',
    severities: ['info'],
    meaning: "The server lists its admins' contacts in /.well-known/matrix/support.",
    fix: 'If the server is not yours, send this report to its admins.',
  },
  'support.absent': {
    title: 'No support contact',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'The name has no /.well-known/matrix/support file, or the file lists no contact.',
    fix: 'Publish /.well-known/matrix/support with contacts or a support_page.',
  },
} as const satisfies Entries

const BETWEEN = {
  'keys.other-installation': {
    title: 'The name leads to another installation',
    stage: 'keys',
    severities: ['error'],
    meaning:
      'The public address leads to another installation with the same server name, such as the old one after a move. Other servers fetch keys from that installation, and send messages to it.',
    fix: 'Point DNS, the delegation and the proxy at the installation that is in use. Stop the other installation.',
  },
  'outbound.dns': {
    title: 'Outbound DNS lookups fail',
    stage: 'addresses',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender'],
    meaning:
      "A homeserver's DNS lookup of the other server hangs, or gives no address that the homeserver may use. The same lookup works on this computer.",
    fix: "Give the homeserver's container or machine a working DNS resolver.",
  },
  'outbound.no-route': {
    title: 'Outbound connections fail',
    stage: 'addresses',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender'],
    meaning:
      "A homeserver's connections to the other server are refused or time out. This computer can connect to that server.",
    fix: "Allow the homeserver's outbound connections. Check the container network, the firewall and any proxy setting.",
  },
  'outbound.tls': {
    title: 'The homeserver does not trust the certificate',
    stage: 'tls',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender'],
    meaning:
      "A homeserver refuses a certificate that this computer accepts. Either its CA bundle is old, or federation_custom_ca_list has replaced the system's root certificates.",
    fix: 'Remove federation_custom_ca_list, or add the root certificates to it. Update ca-certificates.',
  },
  'outbound.blocked-address': {
    title: 'The homeserver blocks the address',
    stage: 'addresses',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender'],
    meaning:
      "The other server's address is in the homeserver's ip_range_blacklist. By default, that list contains every private range.",
    fix: 'If the two servers should federate over this address, add it to ip_range_whitelist.',
  },
  'outbound.unreachable': {
    title: 'Requests from the homeserver fail',
    narrower: { dropped: 'The connection is dropped' },
    stage: 'addresses',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender', 'may-be-senders-fault'],
    meaning:
      'A homeserver cannot reach a server that this computer can reach, and the reason is unknown. If the fault could be at either end, the finding blames neither server.',
    fix: "Let Fedlens ask the homeserver for the reason, or look for the reason in the homeserver's log.",
  },
  'federation.not-sending': {
    title: 'Nothing is being sent',
    stage: 'send',
    severities: ['error'],
    traits: ['only-delays-messages', 'outbound'],
    meaning:
      'A message in a shared room is over a minute old, and no federation sender has processed it. Either send_federation is false and there is no sender worker, or that worker is down. Joins still work.',
    fix: 'Start the federation sender worker, or let the main process send.',
  },
  'backoff.active': {
    title: 'Still backing off',
    narrower: { cleared: 'The homeserver was still backing off' },
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['only-delays-messages'],
    meaning:
      'A homeserver can reach the other server, but is still backing off after earlier failures, so its messages stay undelivered. This is a warning if the test itself cleared the backoff.',
    fix: 'Reset the backoff for that destination.',
  },
  'viewpoint.differs': {
    title: 'This computer and the homeserver disagree',
    stage: 'addresses',
    severities: ['info'],
    meaning:
      "A server fails this computer's check, but the other homeserver can reach it. Fedlens trusts the homeserver's result.",
    fix: "To test the server's proxy too, run the check from another network.",
  },
} as const satisfies Entries

const ROOMS = {
  'room.unreachable': {
    title: 'Every server to join through fails',
    narrower: { alias: "The alias's server fails" },
    stage: 'addresses',
    severities: ['error'],
    meaning:
      "Every server to join through fails, or the alias's server fails. The finding gives the cause for each server, and the fix for one of them.",
    fix: "Join through another server, or ask that server's admin to fix the fault.",
  },
  'room.alias-not-found': {
    title: 'No such alias',
    narrower: { wrongServer: 'The alias names the wrong server' },
    stage: 'name',
    severities: ['error', 'warning'],
    meaning:
      "The alias's server answers that the alias does not exist. Or no homeserver has that name, and the alias exists on one with a similar name.",
    fix: 'Check the spelling, or ask a member for a link.',
  },
  'room.no-servers': {
    title: 'No server to join through',
    narrower: { otherServer: 'Others try to join through this server' },
    stage: 'name',
    severities: ['error', 'warning'],
    meaning: 'No server to join through was given, or none of the given servers is in the room.',
    fix: 'Join by an alias, or by a link that names a server in the room.',
  },
  'room.blocked': {
    title: 'Blocked on this homeserver',
    stage: 'send',
    severities: ['error'],
    meaning: "The homeserver's admin has blocked the room, so none of the homeserver's users can join.",
    fix: 'Unblock the room with the admin API.',
  },
  'room.acl-denies': {
    title: "The room's ACL denies this homeserver",
    narrower: { otherServer: REFUSED_JOIN, otherServersEvents: "A room's ACL denies another server" },
    stage: 'send',
    severities: ['error'],
    meaning:
      "The room's server ACL denies this homeserver. If the homeserver has already joined, the other servers drop its events, although Synapse shows them as healthy and caught up.",
    fix: 'Ask a moderator on another server to change m.room.server_acl.',
  },
  'room.version-unsupported': {
    title: "A homeserver does not support the room's version",
    stage: 'send',
    severities: ['error'],
    meaning: "The homeserver does not support the room's version.",
    fix: 'Upgrade the homeserver.',
  },
  'room.not-federated': {
    title: 'The room does not federate',
    narrower: { otherServer: REFUSED_JOIN },
    stage: 'send',
    severities: ['error'],
    meaning: "The room was created with m.federate: false, so only users on the creator's server can join.",
    fix: 'Create a new room. The setting cannot be changed.',
  },
  'room.banned': {
    title: 'This user is banned',
    narrower: { otherServer: REFUSED_JOIN, earlier: 'This user was banned' },
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      "This user is banned from the room. This is a warning if the ban is known only from the homeserver's own record, because the ban may have been lifted since.",
    fix: 'Ask a moderator to lift the ban.',
  },
  'room.invite-only': {
    title: 'The room is not open to everyone',
    narrower: { otherServer: REFUSED_JOIN },
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      'The room requires an invite, a knock, or membership of another room. The finding says which, if the room shows it.',
    fix: 'Get an invite, knock, or join the other room first.',
  },
  'room.refused': {
    title: 'The join is refused',
    narrower: { inLog: 'A join or an invite fails' },
    stage: 'send',
    severities: ['error'],
    meaning:
      'A server in the room refuses a test join, for a reason that has no other code. The finding quotes the reason.',
    fix: "Show the server's answer to a moderator of the room, or to that server's admin.",
  },
  'room.upgraded': {
    title: 'The room has been replaced',
    stage: 'send',
    severities: ['warning'],
    meaning: 'The room has a tombstone event. The finding links to the new room.',
    fix: 'Join the new room.',
  },
  'room.behind': {
    title: 'Some servers are behind',
    stage: 'send',
    severities: ['warning'],
    meaning: 'Some servers in the room have undelivered events, are failing, or lack the message that was traced.',
    fix: 'Run a triage of those servers, and reset the ones that answer.',
  },
  'room.extremities': {
    title: 'Many forward extremities',
    stage: 'send',
    severities: ['warning'],
    meaning: 'The homeserver has more than ten forward extremities in the room, so every message is slow to send.',
    fix: 'Send a few messages in the room. Each message merges up to ten extremities.',
  },
} as const satisfies Entries

const LOGS = {
  'homeserver.error': {
    title: 'Internal error in Synapse',
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      'This server crashes while it sends, receives or joins, or it cannot use its database, its disk or another worker. The finding quotes the end of the traceback.',
    fix: "Read the whole traceback. Check the database, the disk and the other workers. Then search Synapse's issues for the traceback's last line.",
  },
  'http.error': {
    title: 'The other server answers with an error',
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['may-stop-queries'],
    meaning:
      'Another server answers with a status that has no other code, such as 400 or 500. The finding quotes the answer.',
    fix: "Run a check on that server. If the check finds nothing, show these lines to the server's admin, whose log has the reason.",
  },
  'inbound.no-key': {
    title: "A sender's keys cannot be fetched",
    stage: 'keys',
    severities: ['error', 'warning'],
    meaning:
      "This server refuses requests because it cannot fetch the sender's keys. If many senders are affected, this server's outbound requests are failing.",
    fix: 'Find out why this server cannot reach the sender, and fix that.',
  },
  'inbound.bad-signature': {
    title: 'Signatures do not match',
    narrower: { ownProxy: "This server's proxy changes requests" },
    stage: 'proxy',
    severities: ['error', 'warning'],
    meaning:
      "This server has the sender's key, but the signature does not match. If many senders are affected, or only paths with escapes, this server's proxy changes requests.",
    fix: 'In nginx, end every proxy_pass at the port. In Apache, add nocanon to every ProxyPass. In lighttpd, turn url-normalize off.',
  },
  'inbound.wrong-destination': {
    title: 'Requests are addressed to another server',
    stage: 'name',
    severities: ['error', 'warning'],
    meaning: 'This server receives requests that are signed for another server name.',
    fix: "If that name should be this server, server_name is wrong. Otherwise, that name's delegation or the proxy leads here by mistake.",
  },
  'inbound.wrong-path': {
    title: 'Requests arrive without /_matrix',
    stage: 'proxy',
    severities: ['error', 'warning'],
    meaning: 'Federation requests arrive with their /_matrix prefix removed or changed, and get 404.',
    fix: 'Make the proxy pass the whole path on. In nginx, end every proxy_pass at the port, with no slash. In Caddy, use handle, not handle_path. In Traefik, remove stripPrefix.',
  },
  'inbound.refused': {
    title: 'Requests are refused',
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      'This server rejects the signature on a request, for a reason that has no other code. The finding quotes the reason.',
    fix: "Run a test between the two servers, or show these lines to the sender's admin.",
  },
  'send.event-refused': {
    title: 'Events are refused',
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['depends-on-sender'],
    meaning:
      'A transaction gets 200, but the receiver refuses an event in it, for a reason that has no other code. The finding quotes the reason.',
    fix: "If the problem continues, diagnose the room, and show these lines to the other server's admin.",
  },
} as const satisfies Entries

const WATCH = {
  'watch.unreadable': {
    title: 'The admin API cannot be read',
    stage: 'send',
    severities: ['warning'],
    meaning:
      'Fedlens cannot read the homeserver\'s destinations, so it cannot watch deliveries. The alert has the event "unreadable".',
    fix: 'Check that the homeserver is running, and sign in again if the token has expired.',
  },
  'watch.cut-off': {
    title: 'The homeserver fails to reach other servers',
    stage: 'send',
    severities: ['error'],
    meaning:
      'The homeserver\'s requests fail at servers that answer this computer, or at many servers that it reached before. The alert has the event "cut-off".',
    fix: 'To find the cause, run a test between the homeserver and one of those servers.',
  },
  'outbound.not-reached': {
    title: 'Answering only this computer',
    stage: 'send',
    severities: ['warning'],
    meaning:
      'A server answers this computer, but the homeserver\'s requests to it fail. A triage does not offer a reset for such a server. In a watch, the alert has the event "held-back".',
    fix: 'To find the cause, run a test between the two servers. A reset would not help.',
  },
  'watch.inbound-lag': {
    title: 'Incoming messages are processed late',
    stage: 'send',
    severities: ['warning'],
    meaning:
      'An event from another server arrived over five minutes ago, and the homeserver has not processed it yet. Synapse\'s metrics do not name the room. The alert has the event "inbound-lag".',
    fix: 'Look in Synapse\'s log for "Requesting missing events between", which names a room that waits for another server. If there is none, check the load of the database and of the inbound federation worker.',
  },
  'watch.stalled': {
    title: 'A catch-up has stalled',
    stage: 'send',
    severities: ['warning'],
    meaning:
      'A server answers, and the homeserver is not backing off from it. But no undelivered message has been sent for over a minute. The alert has the event "stalled".',
    fix: 'Restart Synapse, or its federation sender.',
  },
} as const satisfies Entries

/** The sections of docs/findings.md. */
export const SECTIONS: Record<string, Entries> = {
  'This computer': LOCAL,
  Names: NAMES,
  Delegation: DELEGATION,
  DNS: DNS,
  'TLS and connections': CONNECTIONS,
  HTTP: HTTP,
  Keys: KEYS,
  'The proxy in front': PROXY,
  'Signed requests': SIGNED,
  'Clients and support': CLIENTS,
  'Between two servers': BETWEEN,
  'In a room': ROOMS,
  'Only in a log': LOGS,
  'In a watch or a triage of a homeserver': WATCH,
}

/** Causes come before their consequences: a check lists findings of equal weight in this order. */
export const CODES = {
  ...LOCAL,
  ...NAMES,
  ...DELEGATION,
  ...DNS,
  ...CONNECTIONS,
  ...HTTP,
  ...KEYS,
  ...PROXY,
  ...SIGNED,
  ...CLIENTS,
  ...BETWEEN,
  ...ROOMS,
  ...LOGS,
  ...WATCH,
}

export type Code = keyof typeof CODES

type TitlesIn<Info> = Info extends { narrower: infer Titles } ? Titles[keyof Titles] : never
type TextOf<Title> = Title extends (what: string) => infer Text ? Text : Title

/** A rule can give no other title than one from this file. */
export type NarrowerTitle =
  TextOf<TitlesIn<(typeof CODES)[Code]>> | (typeof WRONG_PLACE_TITLES)[keyof typeof WRONG_PLACE_TITLES]

/**
 * A code as a recording or the database has it, where a newer release may have written one that is not in `CODES`.
 * One literal type stands for all such codes, because `string` would let a misspelt code compile.
 */
export type StoredCode = Code | '(a code of a newer release)'
export const StoredCode = z.string() as z.ZodType as z.ZodType<StoredCode, string>

const INFO = new Map<StoredCode, CodeInfo>(Object.entries(CODES) as [Code, CodeInfo][])

export function hasTrait(code: StoredCode | null | undefined, trait: Trait): boolean {
  return (code && INFO.get(code)?.traits?.includes(trait)) ?? false
}

/** Unlike `includes` on a list of strings, this does not compile with a misspelt code. */
export const isOneOf = (code: StoredCode | null | undefined, ...codes: Code[]) => codes.some((one) => one === code)

/** A code that comes from a newer release is spelled out: "Proxy: eats requests". */
export function titleOfCode(code: StoredCode): string {
  const info = INFO.get(code)
  if (info) return info.title
  const [, subject, fault] = /^([a-z-]+)\.([a-z\d-]+)$/.exec(code) ?? []
  return subject && fault ? `${subjectLabel(subject)}: ${fault.replaceAll('-', ' ')}` : code
}

export const fixOfCode = (code: StoredCode) => INFO.get(code)?.fix ?? 'Check the server for the fix.'

export const stageOfCode = (code: StoredCode) => INFO.get(code)?.stage ?? 'send'

export const titleInLog = (code: StoredCode) => INFO.get(code)?.narrower?.inLog ?? titleOfCode(code)

function subjectLabel(subject: string): string {
  if (subject === 'well-known') return '.well-known'
  const isAcronym = ['dns', 'srv', 'tls', 'http'].includes(subject)
  return isAcronym ? subject.toUpperCase() : subject.charAt(0).toUpperCase() + subject.slice(1)
}
