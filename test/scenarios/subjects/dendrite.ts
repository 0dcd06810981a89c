import { CAPABILITY_OF, EVERYTHING } from '../terms.ts'
import { MODSECURITY_OFF } from './apache.ts'
import { FEDERATION_ONLY } from './correct.ts'
import { haproxy } from './haproxy.ts'
import { CORRECT_LIGHTTPD } from './lighttpd.ts'
import { NGINX_MISTAKES } from './nginx.ts'
import { CORRECT_TRAEFIK } from './traefik.ts'

const homeserver = { software: 'dendrite' }

const CORRECT_SET_UPS = [
  ...['nginx', 'apache', 'haproxy', 'caddy'].map((proxy) => ({ proxy })),
  ...[CORRECT_LIGHTTPD, CORRECT_TRAEFIK, MODSECURITY_OFF],
]

const brokenFor = (visit) => Object.keys(visit).flatMap((action) => (visit[action] ? [] : CAPABILITY_OF[action]))

export const DENDRITE = [
  ...CORRECT_SET_UPS.map((setUp) => ({
    name: `dendrite behind a correct ${setUp.proxy}`,
    setUp: { ...setUp, homeserver },
    shows: { software: { name: 'Dendrite' } },
  })),
  {
    name: 'dendrite behind nginx forwarding only federation and keys',
    setUp: { site: FEDERATION_ONLY.nginx, homeserver },
  },
  {
    // Its own 404 page has Traefik's words, and it must not be said to answer clients.
    name: 'dendrite behind haproxy cutting the prefix off',
    setUp: { ...haproxy('http-request replace-path /_matrix(.*) \\1'), homeserver },
    problems: ['error http.not-matrix'],
    depth: 'quick',
    broken: EVERYTHING,
    shows: { endpoints: [{ proxy: 'HAProxy' }] },
  },
  ...NGINX_MISTAKES.map(({ name, setUp, visit, ...expected }) => ({
    name: `dendrite behind ${name}`,
    setUp: { ...setUp, homeserver },
    broken: brokenFor(visit),
    ...expected,
  })),
]
