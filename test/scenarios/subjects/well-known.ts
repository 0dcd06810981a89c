import { gzipSync } from 'node:zlib'
import { expect } from 'vitest'
import { DISCOVERIES, USUAL_DISCOVERY } from '../discoveries.ts'
import { aboveSite, asAdvised, inPlaceOfWebsite } from '../fixes.ts'
import { ALL_FAIL, ALL_WORK, correctSite, EVERYTHING, HOMESERVER, lines, NAME, serving } from '../terms.ts'
import { CADDY_BLOG } from './caddy.ts'
import { haproxy } from './haproxy.ts'

const FILE = '/.well-known/matrix/server'
const SERVED = serving(USUAL_DISCOVERY.delegate)
const refusing = (condition) => ({ website: lines(`if ($http_user_agent ${condition}) { return 403; }`, SERVED) })
const admitted = asAdvised(/user.agent/i, { website: SERVED })

const ON_PORT_443 = [
  { proxy: 'nginx', site: correctSite('nginx') },
  { proxy: 'caddy', site: lines('handle /_matrix/* {', `reverse_proxy ${HOMESERVER}`, '}', CADDY_BLOG) },
  haproxy('http-request deny unless { path_beg /_matrix/ }'),
]

/** A real Synapse takes up to a minute over these. */
export const SILENT = [
  {
    name: 'a silent port 443',
    setUp: { discovery: DISCOVERIES['default-port'], silent: [`${NAME}:443`] },
    problems: ['error well-known.unreachable'],
    isFirstContact: true,
    visit: { join: false, retriedMessage: true },
    fix: asAdvised(/443/, { silent: [] }),
  },
  {
    name: 'a redirect to a silent host',
    setUp: { website: `return 301 https://www.${NAME}$request_uri;`, silent: [`www.${NAME}:443`] },
    problems: ['error well-known.unreachable'],
    depth: 'quick',
    isFirstContact: true,
    visit: { join: false, retriedMessage: false },
    broken: EVERYTHING,
    finding: { message: expect.stringMatching(/redirect.*www\.hs\.test/is) },
    fix: asAdvised(/redirect|www\.hs\.test/, { website: SERVED }),
  },
]

export const WELL_KNOWN = [
  ...ON_PORT_443.map((setUp) => ({
    name: `${setUp.proxy} on port 443 with no delegation`,
    setUp: { ...setUp, discovery: { at: `${NAME}:443` } },
    problems: ['error delegation.missing'],
    depth: 'quick',
    quickCause: 'connect.refused',
    broken: EVERYTHING,
    fix: aboveSite,
  })),
  {
    name: 'a web host that admits only browsers',
    setUp: refusing('!~ ^Mozilla'),
    problems: ['error http.blocks-agent'],
    depth: 'quick',
    isFirstContact: true,
    visit: ALL_FAIL,
    fix: admitted,
  },
  {
    name: 'a web host that refuses Synapse',
    setUp: refusing('~ Synapse'),
    problems: ['error http.blocks-agent'],
    isDownBeyondQuickDepth: true,
    isFirstContact: true,
    visit: ALL_FAIL,
    fix: admitted,
  },
  {
    name: 'a web host that refuses Go-http-client',
    setUp: refusing('~ Go-http-client'),
    problems: ['warning http.blocks-agent'],
    isFirstContact: true,
    visit: ALL_WORK,
    fix: admitted,
  },
  {
    name: 'a delegation that is always sent with gzip',
    setUp: {
      website: `location = ${FILE} { default_type application/json; gzip_static always; }`,
      files: { [`www${FILE}.gz`]: gzipSync(JSON.stringify({ 'm.server': USUAL_DISCOVERY.delegate })) },
    },
    problems: ['error well-known.invalid'],
    depth: 'quick',
    isFirstContact: true,
    visit: ALL_FAIL,
    finding: { message: expect.stringContaining('gzip') },
    fix: inPlaceOfWebsite,
  },
  {
    name: 'a web host that hangs up on all but browsers',
    setUp: { website: lines('if ($http_user_agent !~ ^Mozilla) { return 444; }', SERVED) },
    problems: ['error http.blocks-agent'],
    depth: 'quick',
    isFirstContact: true,
    visit: ALL_FAIL,
    fix: admitted,
  },
]
