import { asPrinted } from '../fixes.ts'
import { ALL_FAIL, ALL_WORK, allBut, CLIENT_WORKER, correctSite, HOMESERVER, lines, NOTHING } from '../terms.ts'

const caddy = (...site) => ({ proxy: 'caddy', site: lines(...site) })
export const CADDY_LOGIN = lines('basicauth {', `staff $2a$04$${'a'.repeat(53)}`, '}')
const WITHOUT_AUTHORIZATION = caddy(`reverse_proxy ${HOMESERVER} {`, 'header_up -Authorization', '}')
export const CADDY_BLOG = lines('handle {', 'respond "Blog" 404', '}')

export const CADDY = [
  {
    name: 'caddy with a wrong port',
    setUp: caddy(correctSite('caddy', NOTHING)),
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    fix: asPrinted,
  },
  {
    name: 'caddy with handle_path',
    setUp: caddy('handle_path /_matrix/* {', `reverse_proxy ${HOMESERVER}`, '}'),
    problems: ['error http.not-matrix'],
    depth: 'quick',
    fix: asPrinted,
  },
  {
    name: 'caddy with header_up',
    setUp: WITHOUT_AUTHORIZATION,
    problems: ['error proxy.strips-authorization'],
    isDownBeyondQuickDepth: true,
    fix: asPrinted,
  },
  {
    name: 'caddy with a catch-all that stays beside the fix',
    setUp: caddy(CADDY_BLOG),
    problems: ['error http.not-matrix'],
    depth: 'quick',
    fix: asPrinted,
  },
  {
    name: 'caddy with a login',
    setUp: caddy(CADDY_LOGIN, correctSite('caddy')),
    problems: ['error http.challenge'],
    depth: 'quick',
    fix: asPrinted,
  },
  {
    name: 'caddy dropping the query',
    setUp: caddy('rewrite * ?', correctSite('caddy')),
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'download'),
    fix: asPrinted,
  },
  {
    name: 'caddy sending media to a listener that lacks it',
    setUp: caddy(`reverse_proxy /_matrix/federation/v1/media/* ${CLIENT_WORKER}`, correctSite('caddy')),
    problems: ['warning http.route-missing'],
    visit: allBut('download'),
    fix: asPrinted,
  },
  {
    name: 'caddy routing only the first version of the API',
    setUp: caddy(...['federation/v1', 'key'].map((prefix) => `reverse_proxy /_matrix/${prefix}/* ${HOMESERVER}`)),
    problems: ['error http.route-missing'],
    visit: allBut('join', 'invite'),
    fix: asPrinted,
  },
  {
    name: 'caddy with max_size',
    setUp: caddy('request_body {', 'max_size 1MB', '}', correctSite('caddy')),
    problems: ['warning proxy.body-limit'],
    depth: 'thorough',
    visit: { ...ALL_WORK, backlog: false },
    fix: asPrinted,
  },
].map((scenario) => ({ visit: ALL_FAIL, ...scenario }))
