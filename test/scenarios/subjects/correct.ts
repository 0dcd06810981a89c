import { DISCOVERIES } from '../discoveries.ts'
import { ALL_WORK, correctSite, HOMESERVER, IP, lines, NAME, nginxLocation } from '../terms.ts'

const PROXIES = ['nginx', 'apache', 'haproxy', 'caddy']

const WAYS = [
  ...Object.entries(DISCOVERIES).map(([way, discovery]) => [way, { discovery }]),
  ['explicit-port', { server: `${NAME}:8450`, discovery: { at: `${NAME}:8450` } }],
  ['ip-literal', { server: IP, discovery: { at: `${IP}:8448` } }],
]

const PREFIXES = ['/_matrix/federation', '/_matrix/key']

/** Sites that keep the client API to themselves. */
export const FEDERATION_ONLY = {
  nginx: lines(...PREFIXES.map((prefix) => nginxLocation(`${prefix}/`))),
  apache: lines(
    'AllowEncodedSlashes NoDecode',
    ...PREFIXES.map((prefix) => `ProxyPass ${prefix} http://${HOMESERVER}${prefix} nocanon`),
  ),
  haproxy: lines(correctSite('haproxy'), `http-request deny unless { path_beg ${PREFIXES.join(' ')} }`),
  caddy: lines(...PREFIXES.map((prefix) => `reverse_proxy ${prefix}/* ${HOMESERVER}`)),
}

export const CORRECT = [
  ...PROXIES.flatMap((proxy) =>
    WAYS.map(([way, setUp]) => ({
      name: `${proxy}, correct, by ${way}`,
      setUp: { proxy, ...setUp },
      shows: { endpoints: [{ via: way.replace('legacy-', '') }] },
      passesEveryProxyTest: true,
      ...(way === 'well-known-explicit-port' && { visit: ALL_WORK }),
    })),
  ),
  ...Object.entries(FEDERATION_ONLY).map(([proxy, site]) => ({
    name: `${proxy} forwarding only federation and keys`,
    setUp: { proxy, site },
    visit: ALL_WORK,
  })),
]
