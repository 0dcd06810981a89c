import { completeSetUp } from './catalogue.ts'
import { CADDY_BLOG, CADDY_LOGIN } from './subjects/caddy.ts'
import { DEBIAN_OPTIONS, VERBATIM } from './subjects/lighttpd.ts'
import { FEDERATION_WORKER, HOMESERVER, lines, NAME, nginxLocation, NOTHING, SEND_WORKER } from './terms.ts'

// Every site here has a pattern that takes transactions and /sync to one worker, a more specific block that takes the
// rest of federation to another, and, unless `main` is null, a general block. `fault` goes into each of them.

const SEND = '/_matrix/(federation/v1/send/|client/v3/sync)'
const FEDERATION = '/_matrix/federation/'
const portOf = (address) => address.split(':')[1]

function nginx({ fault = '', main = HOMESERVER, suffix = () => '', more = '' }) {
  return lines(
    main ? nginxLocation('/_matrix/', fault, main + suffix('/_matrix/')) : '',
    nginxLocation(FEDERATION, fault, FEDERATION_WORKER + suffix(FEDERATION)),
    nginxLocation(`~ ^${SEND}`, fault, SEND_WORKER),
    more,
  )
}

const APACHE_PATTERN = `^(${SEND}.*)$ http://${SEND_WORKER}$1`

function apache({
  fault = '',
  main = HOMESERVER,
  flag = ' nocanon',
  send = `ProxyPassMatch ${APACHE_PATTERN}${flag}`,
}) {
  return lines(
    'AllowEncodedSlashes NoDecode',
    'RewriteEngine on',
    fault,
    send,
    `ProxyPass ${FEDERATION} http://${FEDERATION_WORKER}${FEDERATION}${flag}`,
    main ? `ProxyPass /_matrix http://${main}/_matrix${flag}` : 'ProxyPass / !',
  )
}

const inFederation = (...settings) => lines(`<Location ${FEDERATION}>`, ...settings, '</Location>')

function haproxy({ fault = '', main = HOMESERVER }) {
  const backend = (name, address) => lines(`backend ${name}`, `server ${name} ${address}`, fault)
  return lines(
    `use_backend send if { path_reg ^${SEND} }`,
    `use_backend federation if { path_beg ${FEDERATION} }`,
    backend('send', SEND_WORKER),
    backend('federation', FEDERATION_WORKER),
    main ? backend('matrix', main) : lines('backend matrix', 'http-request deny deny_status 404'),
  )
}

function caddy({ fault = '', main = HOMESERVER, handle, more = '' }) {
  const route = (matcher, address, directive = handle) =>
    directive
      ? lines(`${directive} ${matcher} {`, `reverse_proxy ${address} {`, fault, '}', '}')
      : lines(`reverse_proxy ${matcher} ${address} {`, fault, '}')
  return lines(
    `@send path_regexp ^${SEND}`,
    route('@send', SEND_WORKER, handle && 'handle'),
    route(`${FEDERATION}*`, FEDERATION_WORKER),
    main ? route('/_matrix/*', main) : '',
    more,
  )
}

function traefik({ fault, rule = '' }) {
  const router = (name, paths, address) =>
    lines(
      `traefik.http.routers.${name}.rule=Host(\`matrix.${NAME}\`)${paths}`,
      `traefik.http.routers.${name}.tls=true`,
      `traefik.http.services.${name}.loadbalancer.server.port=${portOf(address)}`,
      fault ? `traefik.http.routers.${name}.middlewares=m` : '',
    )
  return lines(
    router('worker-send', ` && PathRegexp(\`^${SEND}\`)`, SEND_WORKER),
    router('worker-federation', ` && PathPrefix(\`${FEDERATION}\`)`, FEDERATION_WORKER),
    router('main', rule, HOMESERVER),
    fault ? `traefik.http.middlewares.m.${fault}` : '',
  )
}

function lighttpd({ fault = '', main = HOMESERVER, options = VERBATIM }) {
  const route = (match, address) =>
    `$HTTP["url"] ${match} { proxy.server = ("" => (("host" => "127.0.0.1", "port" => ${portOf(address)})))\n${fault}\n}`
  return lines(
    options,
    main ? route('=^ "/_matrix/"', main) : '',
    route(`=^ "${FEDERATION}"`, FEDERATION_WORKER),
    route(`=~ "^${SEND}"`, SEND_WORKER),
  )
}

const MEDIA = '~ ^/_matrix/federation/v1/media/'
const APACHE_BOTS = lines('RewriteCond %{HTTP_USER_AGENT} Dendrite', 'RewriteRule ^ - [F]')

/** By proxy: what is wrong, the code that it gets, and the site. */
// prettier-ignore
const SITES = {
  nginx: [
    ['a path in proxy_pass', 'proxy.rewrites-path', nginx({ suffix: (path) => path })],
    ['a path in the more specific proxy_pass alone', 'proxy.rewrites-path', nginx({ suffix: (path) => (path === FEDERATION ? path : '') })],
    ['a cleared Authorization', 'proxy.strips-authorization', nginx({ fault: 'proxy_set_header Authorization "";' })],
    ['limit_except', 'proxy.blocks-put', nginx({ fault: 'limit_except GET POST { deny all; }' })],
    ['the default body size', 'proxy.body-limit', nginx({}).replaceAll('client_max_body_size 50M;', '')],
    ['a login', 'http.challenge', nginx({ fault: 'auth_basic "Staff"; auth_basic_user_file /dev/null;' })],
    ['a rule on the agent', 'http.blocks-agent', nginx({ fault: 'if ($http_user_agent ~ Synapse) { return 403; }' })],
    ['no general route', 'http.not-matrix', nginx({ main: null })],
    ['invites refused', 'http.route-missing', nginx({ more: 'location ~ /invite/ { return 404; }' })],
    ['a dead media worker', 'http.bad-gateway', nginx({ more: nginxLocation(MEDIA, '', NOTHING) })],
  ],
  apache: [
    ['no nocanon', 'proxy.rewrites-path', apache({ flag: '' })],
    ['no nocanon, and a RewriteRule for a worker', 'proxy.rewrites-path', apache({ flag: '', send: `RewriteRule ${APACHE_PATTERN} [P]` })],
    ['a Limit section', 'proxy.blocks-put', apache({ fault: inFederation('<Limit PUT>', 'Require all denied', '</Limit>') })],
    ['a rule on the agent, and a RewriteRule for a worker', 'http.blocks-agent', apache({ fault: APACHE_BOTS, send: `RewriteRule ${APACHE_PATTERN} [P]` })],
    ['no general route', 'http.not-matrix', apache({ main: null })],
  ],
  haproxy: [
    ['a decoded path', 'proxy.rewrites-path', haproxy({ fault: 'http-request set-path %[path,url_dec]' })],
    ['a rule on the agent', 'http.blocks-agent', haproxy({ fault: 'http-request deny if { req.fhdr(user-agent) -m sub Synapse }' })],
    ['no general route', 'http.not-matrix', haproxy({ main: null })],
  ],
  caddy: [
    ['header_up', 'proxy.strips-authorization', caddy({ fault: 'header_up -Authorization' })],
    ['handle_path', 'http.not-matrix', caddy({ handle: 'handle_path' })],
    ['a login', 'http.challenge', caddy({ more: CADDY_LOGIN })],
    ['no general route', 'http.not-matrix', caddy({ main: null })],
    ['no general route, and a catch-all', 'http.not-matrix', caddy({ main: null, handle: 'handle', more: CADDY_BLOG })],
  ],
  traefik: [
    ['a stripped prefix', 'http.not-matrix', traefik({ fault: 'stripprefix.prefixes=/_matrix' })],
    ['a login', 'http.challenge', traefik({ fault: 'basicauth.users=staff:none' })],
    ['no general route', 'http.not-matrix', traefik({ rule: ' && PathPrefix(`/_matrix/client`)' })],
  ],
  lighttpd: [
    ['the options of Debian', 'proxy.rewrites-path', lighttpd({ options: DEBIAN_OPTIONS })],
    ['a rule on the method', 'proxy.blocks-put', lighttpd({ fault: '$HTTP["request-method"] == "PUT" { url.access-deny = ("") }' })],
    ['a small limit', 'proxy.body-limit', lighttpd({ fault: 'server.max-request-size = 1024' })],
    ['no general route', 'http.not-matrix', lighttpd({ main: null })],
  ],
}

export const WITH_WORKERS = Object.entries(SITES).flatMap(([proxy, sites]) =>
  sites.map(([fault, code, site]) => ({
    name: `${proxy} with workers and ${fault}`,
    code,
    setUp: completeSetUp({ proxy, site }),
  })),
)
