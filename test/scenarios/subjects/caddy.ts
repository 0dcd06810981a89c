import { aboveSite, inPlaceOfSite, printedFor } from '../fixes.ts'
import { ALL_FAIL, correctSite, HOMESERVER, lines, NOTHING } from '../terms.ts'

const caddy = (...site) => ({ proxy: 'caddy', site: lines(...site) })
const login = (matcher) => lines(`basicauth ${matcher} {`, `staff $2a$04$${'a'.repeat(53)}`, '}')
const WITHOUT_AUTHORIZATION = caddy(`reverse_proxy ${HOMESERVER} {`, 'header_up -Authorization', '}')
export const CADDY_BLOG = lines('handle {', 'respond "Blog" 404', '}')

export const CADDY = [
  {
    name: 'caddy with a wrong port',
    setUp: caddy(correctSite('caddy', NOTHING)),
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    fix: inPlaceOfSite,
  },
  {
    name: 'caddy with handle_path',
    setUp: caddy('handle_path /_matrix/* {', `reverse_proxy ${HOMESERVER}`, '}'),
    problems: ['error http.not-matrix'],
    depth: 'quick',
    fix: inPlaceOfSite,
  },
  {
    name: 'caddy with header_up',
    setUp: WITHOUT_AUTHORIZATION,
    problems: ['error proxy.strips-authorization'],
    isSecretlyDown: true,
    fix: inPlaceOfSite,
  },
  {
    name: 'caddy with a header_up that stays beside the fix',
    setUp: WITHOUT_AUTHORIZATION,
    problems: ['error proxy.strips-authorization'],
    isSecretlyDown: true,
    fix: aboveSite,
  },
  {
    name: 'caddy with a catch-all that stays beside the fix',
    setUp: caddy(CADDY_BLOG),
    problems: ['error http.not-matrix'],
    depth: 'quick',
    fix: aboveSite,
  },
  {
    name: 'caddy with a login',
    setUp: caddy(login('')),
    problems: ['error http.challenge'],
    depth: 'quick',
    fix: (finding) => ({ site: lines(login('@protected'), printedFor('caddy', finding)) }),
  },
].map((scenario) => ({ visit: ALL_FAIL, ...scenario }))
