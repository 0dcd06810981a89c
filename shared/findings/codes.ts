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
  | 'may-spare-queries'
  /** Messages are delayed, but no request fails. */
  | 'only-holds-messages'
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
    meaning: 'This computer has no network, has slept, or has no working DNS resolver.',
    fix: 'Check the connection, and any resolver or proxy that was chosen.',
  },
  'local.out-of-sockets': {
    title: 'This computer ran out of sockets',
    narrower: { inLog: 'This server ran out of sockets' },
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'no-connection'],
    meaning: 'This computer could not open another socket.',
    fix: 'Let running sweeps finish, or raise the limit on open files.',
  },
  'local.proxy': {
    title: 'The proxy refuses',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: 'The proxy that was chosen wants a login, or does not allow the connection.',
    fix: "Check the proxy's address, login and rules.",
  },
  'local.port-blocked': {
    title: 'This network blocks the port',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: 'This network lets no connection out on that port.',
    fix: 'Use another network, a VPN, or a proxy that allows the port.',
  },
  'local.dns': {
    title: "This network's DNS fails",
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: "This computer's DNS resolver drops, refuses, filters or invents answers.",
    fix: 'Choose another resolver, such as 9.9.9.9.',
  },
  'local.congested': {
    title: 'This network is overloaded',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: "This computer's link or router is full, or loses packets.",
    fix: 'Stop other transfers, move closer to the router, or use a better link.',
  },
  'local.intercepted': {
    title: 'This network intercepts connections',
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: "A captive portal, or a box that opens TLS, answers in the servers' place.",
    fix: 'Sign in to the network in a browser, or use another network.',
  },
  'local.clock': {
    title: "This computer's clock is wrong",
    stage: 'addresses',
    severities: ['error', 'info'],
    traits: ['local', 'cuts-off-this-computer', 'no-connection'],
    meaning: "Certificates or keys are out of date only by this computer's clock.",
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
      'The text is not a server name. A Matrix ID, a room alias, a URL, capitals and a trailing dot are all understood.',
    fix: 'Give the part of a Matrix ID after the colon: example.org for @admin:example.org.',
  },
  'name.unsupported': {
    title: 'A name that Synapse refuses',
    stage: 'name',
    severities: ['error'],
    traits: ['before-http'],
    meaning:
      'The name, the delegated name or the SRV target is one that Synapse cannot dial: it has an emoji, an underscore, a ß, broken Punycode, or hyphens in its third and fourth places.',
    fix: 'Use a name of plain letters, digits and hyphens.',
  },
} as const satisfies Entries

const DELEGATION = {
  'http.blocks-agent': {
    title: 'Homeservers are taken for bots',
    narrower: { notSynapse: 'Some homeservers are taken for bots' },
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['stops-every-request', 'may-stop-queries'],
    meaning:
      "A rule on the User-Agent refuses homeservers, at .well-known or at the keys. It is an error where Synapse is refused, and a warning where only others are, such as Dendrite's Go-http-client.",
    fix: 'Exempt /.well-known/matrix and /_matrix from the rule.',
  },
  'well-known.inconsistent': {
    title: 'Addresses disagree about .well-known',
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning:
      'IPv4 and IPv6, or two addresses, answer differently. It is an error where the address that is tried first leads to no working homeserver.',
    fix: 'Serve the same file on every address, or remove the stale record.',
  },
  'well-known.invalid': {
    title: 'Invalid .well-known file',
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning:
      "The file has a URL, a path or a trailing dot in m.server, no m.server, the client file's content, broken JSON or a byte-order mark; or it is a web page, compressed, or over 50 KiB. It is a warning where SRV or port 8448 works instead, except that Synapse dials a malformed m.server as it stands.",
    fix: 'Serve the file that Fedlens prints.',
  },
  'well-known.unreachable': {
    title: '.well-known cannot be read',
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning:
      'The request hangs, the certificate is bad, or the web server answers with an error of its own, there or where a redirect leads. A hang is always an error: a first join gives up there, though messages arrive.',
    fix: 'Make port 443 answer with a valid certificate, or refuse connections outright.',
  },
  'well-known.redirect-loop': {
    title: '.well-known redirects for ever',
    stage: 'well-known',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning: 'The redirects never end. It is a warning where SRV or port 8448 works instead.',
    fix: 'Serve the file directly.',
  },
  'delegation.missing': {
    title: 'Delegation is missing',
    stage: 'well-known',
    severities: ['error'],
    meaning:
      "Nothing answers on port 8448, but a homeserver of that name does on port 443, at the client file's base_url, or at matrix.<name>.",
    fix: 'Publish the .well-known file that Fedlens prints.',
  },
  'well-known.absent': {
    title: 'No .well-known file',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'There is no file, or no web server. Delegation is optional.',
    fix: 'Nothing, where SRV or port 8448 leads to the homeserver.',
  },
} as const satisfies Entries

const DNS = {
  'dns.not-found': {
    title: 'No address in DNS',
    stage: 'addresses',
    severities: ['error'],
    traits: ['before-http', 'may-be-wrong-delegation'],
    meaning: 'The name that discovery ends at does not exist, or has no A or AAAA record.',
    fix: 'Correct the name, or publish an address for it.',
  },
  'dns.failure': {
    title: 'DNS fails',
    stage: 'addresses',
    severities: ['error', 'warning'],
    traits: ['before-http'],
    meaning: 'An address lookup gets SERVFAIL, a refusal or silence, while the resolver itself works.',
    fix: "Repair the zone's name servers or its DNSSEC signatures.",
  },
  'address.private': {
    title: 'Private address',
    stage: 'addresses',
    severities: ['error', 'warning'],
    traits: ['no-connection'],
    meaning:
      "DNS gives a private, loopback or link-local address. Other homeservers refuse to connect to one, and so does Fedlens unless it is allowed. Where the system's resolver gave it, a check is not conclusive.",
    fix: 'Publish the public address. From inside the network, ask a public resolver or another server, or allow private addresses.',
  },
  'srv.lookup-failed': {
    title: 'The SRV lookup fails',
    stage: 'srv',
    severities: ['error'],
    traits: ['before-http'],
    meaning: 'The SRV query gets SERVFAIL or no answer. Synapse then gives up, and never tries port 8448.',
    fix: 'Make the name servers answer "no such record", or delegate by .well-known with a port, which skips SRV.',
  },
  'srv.unavailable': {
    title: 'SRV says there is no service',
    stage: 'srv',
    severities: ['error'],
    traits: ['before-http'],
    meaning: 'The SRV target is ".", which tells others that the name does not federate.',
    fix: 'Point the record at the homeserver, or delete it.',
  },
  'srv.target-is-alias': {
    title: 'The SRV target is a CNAME',
    stage: 'srv',
    severities: ['warning'],
    traits: ['before-http'],
    meaning: 'An SRV target is an alias, which RFC 2782 forbids. Synapse follows it; other software may not.',
    fix: 'Point the record at the name that has the addresses.',
  },
  'srv.deprecated': {
    title: 'Only the old SRV name is published',
    stage: 'srv',
    severities: ['info'],
    meaning: 'Only _matrix._tcp is published. It still works, but was deprecated in Matrix 1.8.',
    fix: 'Publish the same record under _matrix-fed._tcp too.',
  },
  'srv.ignored': {
    title: 'An SRV record is ignored',
    stage: 'srv',
    severities: ['info'],
    meaning: 'An SRV record exists, but an explicit port or .well-known overrides it.',
    fix: 'Delete the record, or keep it pointing at the homeserver as a fallback.',
  },
} as const satisfies Entries

const CONNECTIONS = {
  'tls.not-tls': {
    title: 'The port does not speak TLS',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http', 'may-be-wrong-delegation'],
    meaning: "Plain HTTP, such as Synapse's listener without TLS, or something else answers on the federation port.",
    fix: 'Turn TLS on for that port, in the proxy or in the homeserver.',
  },
  'tls.expired': {
    title: 'Certificate expired',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning: 'A certificate in the chain has expired, often only on port 8448, where a second copy was never renewed.',
    fix: 'Renew it, use the same files on every port, and reload the proxy.',
  },
  'tls.not-yet-valid': {
    title: 'Certificate not yet valid',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning: "The certificate's validity begins in the future.",
    fix: 'Correct the clock of whatever issued it, and issue it again.',
  },
  'tls.wrong-name': {
    title: 'Certificate for another name',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning:
      'The certificate is not for the name that discovery requires. With SRV, that is the name that was looked up, not the target.',
    fix: 'Serve a certificate for that name, or delegate by .well-known instead of SRV.',
  },
  'tls.self-signed': {
    title: 'Self-signed certificate',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning: 'The certificate is signed by its own key. Homeservers do not accept that.',
    fix: "Get a certificate from a public authority, such as Let's Encrypt.",
  },
  'tls.untrusted': {
    title: 'Untrusted certificate',
    narrower: { inLog: 'The certificate is refused' },
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning:
      "The chain ends at an authority that is not trusted: a private one, a staging one, or Cloudflare's origin CA.",
    fix: "Get a certificate from a public authority, such as Let's Encrypt. In a private federation, pass your root with --ca.",
  },
  'tls.incomplete-chain': {
    title: 'Incomplete certificate chain',
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning: 'No intermediate certificate is sent. Browsers cope with that, and homeservers do not.',
    fix: 'Serve fullchain.pem, not cert.pem.',
  },
  'tls.handshake': {
    title: 'The TLS handshake fails',
    narrower: { clientCertificate: 'A client certificate is demanded' },
    stage: 'tls',
    severities: ['error'],
    traits: ['before-http'],
    meaning:
      'There is no common version or cipher, the proxy does not know the SNI name, it demands a client certificate, or it expects the PROXY protocol.',
    fix: 'Add a site of that name, allow TLS 1.2 and 1.3, and ask for neither a client certificate nor a PROXY header.',
  },
  'tls.expiring-soon': {
    title: 'Certificate expires soon',
    stage: 'tls',
    severities: ['warning'],
    traits: ['before-http'],
    meaning: 'Less than a sixth of its lifetime is left, and less than 14 days.',
    fix: 'Renew it, and repair automatic renewal.',
  },
  'connect.refused': {
    title: 'Connection refused',
    stage: 'addresses',
    severities: ['error'],
    traits: ['no-connection', 'before-http', 'may-be-wrong-delegation'],
    meaning: 'The federation port is closed on every address.',
    fix: 'Start the proxy on that port and forward the port to it, or delegate to a port that is open.',
  },
  'connect.timeout': {
    title: 'No answer on the federation port',
    narrower: { firstAddress: 'The first address never answers', inLog: 'No answer in time' },
    stage: 'addresses',
    severities: ['error'],
    traits: ['no-connection', 'before-http', 'may-be-wrong-delegation'],
    meaning:
      'The federation port is filtered, the host is down, or the TLS handshake hangs. Cloudflare does not carry port 8448. A silent SRV target that is tried first stops a join, even if the next one works.',
    fix: 'Open the port in every firewall on the way, or delegate to port 443.',
  },
  'connect.partial': {
    title: 'Some addresses do not work',
    stage: 'addresses',
    severities: ['warning'],
    traits: ['no-connection', 'before-http'],
    meaning: 'Some addresses or SRV targets work and some do not, typically because of a stale AAAA record.',
    fix: 'Serve on every published address, or delete the stale record.',
  },
} as const satisfies Entries

const HTTP = {
  'http.not-matrix': {
    title: 'Not a Matrix server',
    stage: 'send',
    severities: ['error'],
    traits: ['may-be-wrong-delegation', 'may-stop-queries'],
    meaning: 'Another site answers on the federation paths or the key path.',
    fix: 'Forward /_matrix/federation and /_matrix/key to the homeserver or its workers.',
  },
  'http.client-only': {
    title: 'Client API only',
    stage: 'send',
    severities: ['error'],
    traits: ['may-stop-queries'],
    meaning:
      'The client or OpenID API answers, but the listener has no federation resource, or the proxy forwards only client paths.',
    fix: "Add federation to the listener's resources, and forward all of /_matrix.",
  },
  'http.bad-gateway': {
    title: 'Server error or bad gateway',
    narrower: {
      down: 'Homeserver down behind its proxy',
      workerDown: 'A worker is down behind the proxy',
      ownError: 'The homeserver fails with an error',
    },
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['may-stop-queries'],
    meaning:
      'The proxy is up, and answers 502, 503, 504 or 52x because the homeserver, or the worker for some routes, is not. Or the homeserver itself answers 500.',
    fix: 'Start the homeserver or the worker, and check the address that the proxy forwards to.',
  },
  'http.challenge': {
    title: 'Bot challenge or login wall',
    narrower: { firewall: 'A firewall turns the sender away' },
    stage: 'send',
    severities: ['error'],
    traits: ['may-stop-queries'],
    meaning:
      "A bot challenge or a login stands in front of the federation paths, and homeservers can pass neither. Or a firewall answers one sender's requests with 403, by its address, country or User-Agent.",
    fix: 'Exempt /_matrix and /.well-known/matrix from it.',
  },
  'http.rate-limited': {
    title: 'Rate limited',
    narrower: { ownServer: 'This server cannot keep up' },
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['stops-every-request', 'may-stop-queries'],
    meaning:
      'The server answers 429, or 503 with Retry-After. Fedlens stops there, and holds further checks back until the stated wait is over. It is a warning where the keys and a transaction got through first.',
    fix: 'Wait. If it persists, exempt /_matrix/federation and /_matrix/key from the rate limit.',
  },
  'http.slow': {
    title: 'Answers too slowly',
    stage: 'send',
    severities: ['error'],
    traits: ['may-stop-queries'],
    meaning:
      'It takes a connection, but the keys take longer than the 10 s that Synapse waits, or a request gets no answer within the timeout.',
    fix: "Find what holds up the homeserver, or the proxy's connection to it.",
  },
  'http.route-missing': {
    title: 'Part of the API is not routed',
    narrower: { noRouteFor: (what: string) => `No route for ${what}` as const },
    stage: 'proxy',
    severities: ['error', 'warning'],
    traits: ['may-stop-queries', 'may-spare-queries'],
    meaning:
      'Some federation routes go nowhere, or to a listener or worker that lacks them. It is an error where joins or messages need them.',
    fix: 'Send each route to a process that serves it, and the rest of /_matrix to the main process.',
  },
} as const satisfies Entries

const KEYS = {
  'keys.wrong-server-name': {
    title: 'A homeserver of another name',
    stage: 'keys',
    severities: ['error'],
    traits: ['explains-401'],
    meaning:
      'The homeserver that answers has another server name. Usually its host name was typed in place of the server name.',
    fix: 'Check the name that Fedlens prints, or correct the delegation.',
  },
  'keys.bad-signature': {
    title: 'Keys are not signed correctly',
    stage: 'keys',
    severities: ['error'],
    meaning: 'The key document is not signed by a key that it publishes.',
    fix: 'Let the homeserver answer /_matrix/key itself, with nothing rewriting the response.',
  },
  'keys.expired': {
    title: 'Keys have expired',
    stage: 'keys',
    severities: ['error'],
    meaning: 'The valid_until_ts of the key document is past or missing.',
    fix: "Stop caching /_matrix/key, and correct the server's clock.",
  },
  'keys.content-type': {
    title: 'Answers are not served as JSON',
    stage: 'keys',
    severities: ['error'],
    traits: ['may-spare-queries'],
    meaning: 'The key response, or the answer to /send, is not application/json, which Synapse refuses.',
    fix: "Pass the homeserver's Content-Type header on unchanged.",
  },
  'keys.changed': {
    title: 'A key has changed',
    stage: 'keys',
    severities: ['error', 'warning'],
    meaning:
      'A key ID now has another key, as after a reinstall. Servers that hold the old one reject its signatures. It is a warning in a check, and an error where the other of two servers was seen to reject them.',
    fix: 'Restore the old signing key, or give the new one an ID of its own.',
  },
  'clock.skew': {
    title: 'The clock is off',
    stage: 'keys',
    severities: ['warning'],
    meaning: "The server's Date header is more than two minutes from this computer's clock.",
    fix: 'Turn on time synchronisation.',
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
    traits: ['may-spare-queries'],
    meaning:
      'The proxy decodes the path or the query, or drops the query. Signatures cover both as they were sent, so joins fail with 401. It is a warning where only %2F is decoded.',
    fix: 'In nginx, end every proxy_pass at the port. In Apache, add nocanon to every ProxyPass. In lighttpd, turn url-normalize off.',
  },
  'proxy.strips-authorization': {
    title: 'The proxy drops Authorization',
    stage: 'send',
    severities: ['error'],
    traits: ['stops-every-request', 'may-spare-queries', 'explains-401'],
    meaning: 'The Authorization header never reaches the homeserver, so every signed request is refused.',
    fix: 'Remove the setting that clears or replaces the header.',
  },
  'proxy.rejects-escapes': {
    title: 'The proxy rejects escapes',
    stage: 'proxy',
    severities: ['warning'],
    traits: ['may-spare-queries'],
    meaning: 'The proxy answers 400 or 404 itself to %2F or %23 in a path. Federation works until an ID holds one.',
    fix: 'In Apache, set AllowEncodedSlashes NoDecode. Elsewhere, remove the rule that refuses them.',
  },
  'proxy.blocks-put': {
    title: 'The proxy blocks PUT',
    stage: 'send',
    severities: ['error'],
    traits: ['may-spare-queries'],
    meaning:
      "A proxy or firewall rule refuses PUT, which carries every message between servers. ModSecurity's Core Rule Set does so by default.",
    fix: 'Allow PUT under /_matrix, and turn ModSecurity off there.',
  },
  'proxy.filters-content': {
    title: 'A firewall filters messages',
    stage: 'send',
    severities: ['error'],
    traits: ['may-spare-queries'],
    meaning:
      'A web application firewall refuses a transaction for the text of a message. The sender repeats that transaction for ever, so it blocks all later ones. Only a thorough check tests this.',
    fix: 'Turn the firewall off for /_matrix: SecRuleEngine Off in ModSecurity.',
  },
  'proxy.body-limit': {
    title: 'The proxy limits request size',
    stage: 'send',
    severities: ['warning'],
    traits: ['may-spare-queries'],
    meaning:
      'A transaction of legal size (3.2 MiB) is refused. nginx allows 1 MB by default. Only a thorough check sees a limit in a second proxy, or one that applies as the body arrives.',
    fix: 'Raise the limit in every proxy on the way: client_max_body_size in nginx, SecRequestBodyNoFilesLimit in ModSecurity.',
  },
} as const satisfies Entries

const SIGNED = {
  'send.rejected-signature': {
    title: 'The signature is rejected',
    narrower: { inLog: 'Requests get 401' },
    stage: 'send',
    severities: ['error'],
    traits: ['depends-on-sender', 'may-be-senders-fault', 'explains-401'],
    meaning:
      'A signed request gets 401: the origin does not publish the key that signed it, the receiver holds an earlier key under the same ID, or a proxy alters requests.',
    fix: 'Sign with the key file that the origin really uses. Look for a proxy that alters requests, and for a key that was replaced under its ID.',
  },
  'send.cannot-fetch-our-keys': {
    title: "The sender's keys cannot be fetched",
    narrower: { inLog: "This server's keys cannot be fetched" },
    stage: 'send',
    severities: ['error'],
    traits: ['depends-on-sender', 'may-be-senders-fault', 'explains-401'],
    meaning:
      "The receiver refuses a signed request because it cannot fetch the sender's keys. In a check the fault is probably at your end.",
    fix: "Check the sender. If it passes, read the reason in the receiver's log.",
  },
  'send.forbidden': {
    title: 'We are not on its allow-list',
    narrower: { inLog: 'Requests get 403' },
    stage: 'send',
    severities: ['error'],
    traits: ['depends-on-sender'],
    meaning: 'A signed /send gets 403: the server federates only with servers that it lists.',
    fix: 'Ask its admin to add your server.',
  },
  'federation.allow-list': {
    title: 'An allow-list limits federation',
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      "A server's federation_domain_whitelist is set. A check warns of it, and a sweep or a watch never tests it. Between two servers it is an error where either list leaves the other out, which stops both directions.",
    fix: 'Add the servers that need it to the list, or remove the setting to federate with everyone.',
  },
} as const satisfies Entries

const CLIENTS = {
  'client.absent': {
    title: 'No client discovery',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'There is no /.well-known/matrix/client.',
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
    meaning: 'The client file lacks Access-Control-Allow-Origin: *.',
    fix: 'Send the header "Access-Control-Allow-Origin: *" with it, exactly once.',
  },
  'client.no-rtc-focus': {
    title: 'No MatrixRTC focus',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'The client file names no MatrixRTC focus.',
    fix: 'For group calls, list your LiveKit service under org.matrix.msc4143.rtc_foci.',
  },
  'support.contacts': {
    title: 'Whom to contact',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'The server says whom to contact, in /.well-known/matrix/support.',
    fix: 'If the server is not yours, send them this report.',
  },
  'support.absent': {
    title: 'No support contact',
    stage: 'well-known',
    severities: ['info'],
    meaning: 'There is no /.well-known/matrix/support, or it names nobody.',
    fix: 'Publish /.well-known/matrix/support with contacts or a support_page.',
  },
} as const satisfies Entries

const BETWEEN = {
  'keys.other-installation': {
    title: 'The name leads to another installation',
    stage: 'keys',
    severities: ['error'],
    meaning:
      'The public address leads to another installation of the same name, such as the one before a move, so others get its keys and send it their messages.',
    fix: 'Point DNS, the delegation and the proxy at the installation that is in use, and stop the other.',
  },
  'outbound.dns': {
    title: 'DNS fails on the way out',
    stage: 'addresses',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender'],
    meaning:
      "A homeserver's lookup of the other hangs, or gives it no address that it may use, though this computer's works.",
    fix: 'Give the container or the machine a resolver that works.',
  },
  'outbound.no-route': {
    title: 'No route on the way out',
    stage: 'addresses',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender'],
    meaning:
      "A homeserver's connections to the other's address are refused or lost, though this computer's get through.",
    fix: 'Let it connect out: the container network, the firewall, or a proxy setting.',
  },
  'outbound.tls': {
    title: 'The homeserver distrusts the certificate',
    stage: 'tls',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender'],
    meaning:
      "A homeserver refuses a certificate that this computer accepts: its CA bundle is old, or federation_custom_ca_list has replaced the system's roots.",
    fix: 'Remove federation_custom_ca_list or add the roots to it, and update ca-certificates.',
  },
  'outbound.blocked-address': {
    title: 'The address is blocked on the way out',
    stage: 'addresses',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender'],
    meaning:
      "The other's address is in the homeserver's ip_range_blacklist, which holds every private range by default.",
    fix: 'Add the address to ip_range_whitelist, if the two are meant to federate over it.',
  },
  'outbound.unreachable': {
    title: 'Requests from the homeserver fail',
    narrower: { dropped: 'The connection is dropped' },
    stage: 'addresses',
    severities: ['error'],
    traits: ['outbound', 'depends-on-sender', 'may-be-senders-fault'],
    meaning:
      'A homeserver cannot reach a server that this computer can, and the reason is not known. It has no side where the answers fit a fault at either end.',
    fix: 'Have the homeserver give its own reason, or read it in its log.',
  },
  'federation.not-sending': {
    title: 'Nothing is being sent',
    stage: 'send',
    severities: ['error'],
    traits: ['only-holds-messages', 'outbound'],
    meaning:
      'A message in a shared room is over a minute old, and no federation sender has taken it up: send_federation is false with no sender worker, or that worker is down. Joins still work.',
    fix: 'Start the sender worker, or let the main process send.',
  },
  'backoff.active': {
    title: 'Still backing off',
    narrower: { cleared: 'It was still backing off' },
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['only-holds-messages'],
    meaning:
      'A homeserver reaches the other, but is still backing off after earlier failures, and holds its messages back. It is a warning where the test itself has cleared the backoff.',
    fix: 'Reset the destination.',
  },
  'viewpoint.differs': {
    title: 'This computer sees it otherwise',
    stage: 'addresses',
    severities: ['info'],
    meaning:
      "A server fails this computer's check, yet the other homeserver reaches it. The homeserver has the last word.",
    fix: 'Check from another network, to test its proxy too.',
  },
} as const satisfies Entries

const ROOMS = {
  'room.unreachable': {
    title: 'The servers to join through fail',
    narrower: { alias: "The alias's server fails" },
    stage: 'addresses',
    severities: ['error'],
    meaning:
      "Every server to join through fails, or the alias's server does. The finding gives each one's cause, and the fix for one.",
    fix: 'Join through another server, or have the fault mended.',
  },
  'room.alias-not-found': {
    title: 'No such alias',
    stage: 'name',
    severities: ['error'],
    meaning: "The alias's server answers, and knows no such alias.",
    fix: 'Check the spelling, or ask a member for a link.',
  },
  'room.no-servers': {
    title: 'No server to join through',
    narrower: { otherServer: 'Others try to join through this server' },
    stage: 'name',
    severities: ['error'],
    meaning: 'No server to join through was given, or none of those given is in the room.',
    fix: 'Join by an alias, or by a link that names a server in the room.',
  },
  'room.blocked': {
    title: 'Blocked on this homeserver',
    stage: 'send',
    severities: ['error'],
    meaning: "The homeserver's own admin has blocked the room, so none of its users can join.",
    fix: 'Lift the block through the admin API.',
  },
  'room.acl-denies': {
    title: "The room's ACL bars this homeserver",
    narrower: { otherServer: REFUSED_JOIN, otherServersEvents: "A room's ACL bars another server" },
    stage: 'send',
    severities: ['error'],
    meaning:
      "The room's server ACL bars this homeserver. After a join, the others drop its events, while Synapse shows them as healthy and caught up.",
    fix: 'Ask a moderator on another server to change m.room.server_acl.',
  },
  'room.version-unsupported': {
    title: "A homeserver does not know the room's version",
    stage: 'send',
    severities: ['error'],
    meaning: "This homeserver does not know the room's version.",
    fix: 'Upgrade the homeserver.',
  },
  'room.not-federated': {
    title: 'The room does not federate',
    narrower: { otherServer: REFUSED_JOIN },
    stage: 'send',
    severities: ['error'],
    meaning: "It was created with m.federate: false, so only users of its creator's server can be in it.",
    fix: 'Create a new room. The setting cannot be changed.',
  },
  'room.banned': {
    title: 'This user is banned',
    narrower: { otherServer: REFUSED_JOIN, earlier: 'This user was banned' },
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      'This user is banned from the room. It is a warning where only the homeserver remembers a ban, which may have been lifted since.',
    fix: 'Ask a moderator to lift the ban.',
  },
  'room.invite-only': {
    title: 'The room is not open to everyone',
    narrower: { otherServer: REFUSED_JOIN },
    stage: 'send',
    severities: ['error'],
    meaning:
      'It needs an invite, a knock or membership of another room. The finding says which, where the room shows that.',
    fix: 'Get an invite, knock, or join the other room first.',
  },
  'room.refused': {
    title: 'The join is refused',
    narrower: { inLog: 'A join or an invite fails' },
    stage: 'send',
    severities: ['error'],
    meaning:
      'A server in the room refuses a rehearsed join for a reason that has no other code. The finding quotes it.',
    fix: "Show the server's words to a moderator of the room, or to that server's admin.",
  },
  'room.upgraded': {
    title: 'The room has been replaced',
    stage: 'send',
    severities: ['warning'],
    meaning: 'It has a tombstone. The finding links to its successor.',
    fix: 'Join the successor.',
  },
  'room.behind': {
    title: 'Some servers are behind',
    stage: 'send',
    severities: ['warning'],
    meaning: 'Servers with members in the room are owed its events, are failing, or lack the message that was traced.',
    fix: 'Triage them, and reset those that answer.',
  },
  'room.extremities': {
    title: 'Many forward extremities',
    stage: 'send',
    severities: ['warning'],
    meaning: 'The homeserver holds more than ten forward extremities for the room, which makes every send slow.',
    fix: 'Send a few messages there, each of which merges up to ten.',
  },
} as const satisfies Entries

const LOGS = {
  'homeserver.error': {
    title: 'Synapse fails within itself',
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      'This server crashes, or cannot use its database, its disk or another worker, as it sends, receives or joins. The finding quotes the end of the traceback.',
    fix: "Read the whole traceback. Look at the database, the disk and the other workers first, then search Synapse's issues for its last line.",
  },
  'http.error': {
    title: 'It answers with an error',
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['may-stop-queries'],
    meaning: 'Another server answers with a status that has no other code, such as 400 or 500. The finding quotes it.',
    fix: 'Check the server. If that finds nothing, show the lines to its admin, whose own log has the reason.',
  },
  'inbound.no-key': {
    title: "A sender's keys cannot be fetched",
    stage: 'keys',
    severities: ['error', 'warning'],
    meaning:
      "This server refuses requests because it cannot fetch the sender's keys. With many senders, the fault is its own way out.",
    fix: 'Mend what stops this server from reaching the sender.',
  },
  'inbound.bad-signature': {
    title: 'Signatures do not match',
    narrower: { ownProxy: "This server's proxy alters requests" },
    stage: 'proxy',
    severities: ['error', 'warning'],
    meaning:
      "This server has the sender's key, and the signature does not match. With many senders, or only on paths with escapes, its own proxy alters requests.",
    fix: 'In nginx, end every proxy_pass at the port. In Apache, add nocanon to every ProxyPass. In lighttpd, turn url-normalize off.',
  },
  'inbound.wrong-destination': {
    title: 'Requests are addressed to another server',
    stage: 'name',
    severities: ['error', 'warning'],
    meaning: 'Requests arrive that are signed for another server name than this one.',
    fix: 'If that name is meant to be this server, server_name differs from it. Otherwise its delegation, or the proxy, leads here by mistake.',
  },
  'inbound.wrong-path': {
    title: 'Requests arrive without /_matrix',
    stage: 'proxy',
    severities: ['error', 'warning'],
    meaning: 'Federation requests arrive with their /_matrix prefix cut off or changed, and get 404.',
    fix: 'Have the proxy pass the path on whole. In nginx, end every proxy_pass at the port, with no slash. In Caddy, use handle, not handle_path. In Traefik, remove stripPrefix.',
  },
  'inbound.refused': {
    title: 'Requests are refused',
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      'This server does not accept the signature on a request, for a reason that has no other code. The finding quotes it.',
    fix: 'Test the two servers against each other, or show the lines to the admin of the sender.',
  },
  'send.event-refused': {
    title: 'Events are refused',
    stage: 'send',
    severities: ['error', 'warning'],
    traits: ['depends-on-sender'],
    meaning:
      'A transaction gets 200, and an event in it is refused for a reason that has no other code. The finding quotes it.',
    fix: 'If it goes on, diagnose the room, and show the lines to the admin of the other server.',
  },
} as const satisfies Entries

const WATCH = {
  'watch.unreadable': {
    title: 'The admin API cannot be read',
    stage: 'send',
    severities: ['warning'],
    meaning:
      "Fedlens cannot read the homeserver's destinations, so it does not watch its deliveries. The alert's event is unreadable.",
    fix: 'Check that the homeserver is running, and sign in again if the token has expired.',
  },
  'watch.cut-off': {
    title: 'The homeserver fails to reach other servers',
    stage: 'send',
    severities: ['error'],
    meaning:
      "The homeserver's requests fail at servers that answer this computer, or at many that it reached before. The alert's event is cut-off.",
    fix: 'Test between the homeserver and one of those servers, for the cause.',
  },
  'outbound.not-reached': {
    title: 'Answering only this computer',
    stage: 'send',
    severities: ['warning'],
    meaning:
      "A server answers this computer, but the homeserver's requests to it fail. A triage offers no reset for it. In a watch, the alert's event is held-back.",
    fix: 'Test between the two, for the cause. A reset would not help.',
  },
  'watch.stalled': {
    title: 'A catch-up has stalled',
    stage: 'send',
    severities: ['warning'],
    meaning:
      "A server answers and has no backoff, yet its undelivered messages have not moved for over a minute. The alert's event is stalled.",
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

export const titleInLog = (code: StoredCode) => INFO.get(code)?.narrower?.inLog ?? titleOfCode(code)

function subjectLabel(subject: string): string {
  if (subject === 'well-known') return '.well-known'
  const isAcronym = ['dns', 'srv', 'tls', 'http'].includes(subject)
  return isAcronym ? subject.toUpperCase() : subject.charAt(0).toUpperCase() + subject.slice(1)
}
