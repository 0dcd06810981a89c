import { asPrinted } from '../fixes.ts'
import { ALL_FAIL, ALL_WORK, allBut, lines, PORTS } from '../terms.ts'

const forwarding = (port = PORTS.homeserver) =>
  lines('$HTTP["url"] =^ "/_matrix/" {', `proxy.server = ("" => (("host" => "127.0.0.1", "port" => ${port})))`, '}')

/** As in Debian's lighttpd.conf. */
export const DEBIAN_OPTIONS = `server.http-parseopts = (
  "header-strict" => "enable", "host-strict" => "enable", "host-normalize" => "enable",
  "url-normalize-unreserved" => "enable", "url-normalize-required" => "enable", "url-ctrls-reject" => "enable",
  "url-path-2f-decode" => "enable", "url-path-dotseg-remove" => "enable",
)`
export const VERBATIM = 'server.http-parseopts = ("url-normalize" => "disable")'

const lighttpd = (...site) => ({ proxy: 'lighttpd', site: lines(...site) })
export const CORRECT_LIGHTTPD = lighttpd(VERBATIM, forwarding())

export const LIGHTTPD = [
  { name: 'lighttpd, correct', setUp: CORRECT_LIGHTTPD, visit: ALL_WORK, passesEveryProxyTest: true },
  {
    name: 'lighttpd with the options of Debian',
    setUp: lighttpd(DEBIAN_OPTIONS, forwarding()),
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'invite'),
    fix: asPrinted,
  },
  {
    name: 'lighttpd with its built-in defaults',
    setUp: lighttpd(forwarding()),
    problems: ['warning proxy.rewrites-path'],
    visit: ALL_WORK,
    fix: asPrinted,
  },
  {
    name: 'lighttpd with a wrong port',
    setUp: lighttpd(VERBATIM, forwarding(PORTS.nothing)),
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'lighttpd with the options of Debian, forwarding only federation and keys',
    setUp: lighttpd(DEBIAN_OPTIONS, forwarding().replace('=^ "/_matrix/"', '=~ "^/_matrix/(federation|key)/"')),
    // Without the echo of /_matrix/static, this looks just like the next one. Joins are unknown in both.
    problems: ['warning proxy.rewrites-path'],
    visit: allBut('join', 'invite'),
    broken: [],
    mayOnlyWarn: true,
    fix: asPrinted,
  },
  {
    name: 'lighttpd with its built-in defaults, forwarding only federation and keys',
    setUp: lighttpd(forwarding().replace('=^ "/_matrix/"', '=~ "^/_matrix/(federation|key)/"')),
    problems: ['warning proxy.rewrites-path'],
    visit: ALL_WORK,
    fix: asPrinted,
  },
]
