import { asAdvised, asListener } from '../fixes.ts'
import { ALL_FAIL, NAME, FIRST_CONTACT_FAILS } from '../terms.ts'

const USUAL = { homeserver: { software: 'synapse', name: NAME } }

const CLUB = { name: 'club.test', config: { federation_domain_whitelist: ['friend.test'] } }

export const HOMESERVERS = [
  ...['nginx', 'apache', 'haproxy'].map((proxy) => ({
    name: `a listener for clients alone, behind ${proxy}`,
    setUp: { proxy, listener: ['client'] },
    problems: ['error http.client-only'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asListener,
  })),
  {
    name: 'a listener for openid alone',
    setUp: { listener: ['openid'] },
    problems: ['error http.client-only'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asListener,
  },
  {
    name: 'a homeserver of another name',
    setUp: { homeserver: { name: `${NAME}:8450` } },
    problems: ['error keys.wrong-server-name'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asAdvised(/server_name/, USUAL),
  },
  {
    name: 'an allow-list',
    setUp: { server: CLUB.name, homeserver: CLUB, discovery: { at: `${CLUB.name}:8448` } },
    problems: ['warning federation.allow-list'],
    depth: 'check',
    // It works for those on the list, and nobody outside can tell who they are.
    visit: FIRST_CONTACT_FAILS,
    broken: [],
    mayOnlyWarn: true,
    fix: asAdvised(/federation_domain_whitelist/, { homeserver: { software: 'synapse', name: CLUB.name } }),
  },
  {
    name: 'a homeserver with its media repository off',
    setUp: { homeserver: { config: { enable_media_repo: false } } },
    problems: ['warning http.route-missing'],
    broken: ['media'],
    fix: asAdvised(/enable_media_repo/, USUAL),
  },
]
