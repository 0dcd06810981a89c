import { expect } from 'vitest'
import { asPrinted } from '../fixes.ts'
import { ALL_FAIL, ALL_WORK, allBut, EVERYTHING, lines, NAME, PORTS } from '../terms.ts'

const ROUTER = 'traefik.http.routers.synapse'
const HOST = `Host(\`matrix.${NAME}\`)`

const traefik = ({ rule = HOST, port = PORTS.homeserver }, ...more) => ({
  proxy: 'traefik',
  site: lines(
    `${ROUTER}.rule=${rule}`,
    `${ROUTER}.tls=true`,
    `traefik.http.services.matrix.loadbalancer.server.port=${port}`,
    ...more,
  ),
})
const routing = (rule) => traefik({ rule: `${HOST} && ${rule}` })
const behind = (middleware) => traefik({}, `${ROUTER}.middlewares=m`, `traefik.http.middlewares.m.${middleware}`)
export const CORRECT_TRAEFIK = traefik({})

const MISTAKES = [
  {
    name: 'traefik routing only client paths',
    setUp: routing('PathPrefix(`/_matrix/client`)'),
    problems: ['error http.client-only'],
    depth: 'quick',
    visit: ALL_FAIL,
  },
  {
    name: 'traefik with the keys unrouted',
    setUp: routing('PathPrefix(`/_matrix/federation`)'),
    problems: ['error http.not-matrix'],
    broken: EVERYTHING,
  },
  {
    name: 'traefik with a rule on the method',
    setUp: routing('Method(`GET`)'),
    problems: ['error proxy.blocks-put'],
    depth: 'quick',
    visit: allBut('join', 'message', 'invite', 'keyQuery'),
  },
  {
    name: 'traefik with a stripped prefix',
    setUp: behind('stripprefix.prefixes=/_matrix'),
    problems: ['error http.not-matrix'],
    depth: 'quick',
    visit: ALL_FAIL,
  },
  {
    name: 'traefik with a list of allowed addresses',
    setUp: behind('ipallowlist.sourcerange=10.0.0.0/8'),
    problems: ['error http.not-matrix'],
    depth: 'quick',
    visit: ALL_FAIL,
  },
  {
    name: 'traefik with a login',
    setUp: behind('basicauth.users=staff:none'),
    problems: ['error http.challenge'],
    depth: 'quick',
    visit: ALL_FAIL,
  },
  {
    name: 'traefik with a cleared Authorization',
    setUp: behind('headers.customrequestheaders.Authorization='),
    problems: ['error proxy.strips-authorization'],
    isDownBeyondQuickDepth: true,
    visit: ALL_FAIL,
  },
  {
    name: 'traefik with a small buffer',
    setUp: behind('buffering.maxRequestBodyBytes=1000000'),
    problems: ['warning proxy.body-limit'],
  },
  {
    name: 'traefik with a rule against escapes',
    setUp: traefik({}, '--entryPoints.websecure.http.encodedCharacters.allowEncodedSlash=false'),
    problems: ['warning proxy.rejects-escapes'],
    visit: ALL_WORK,
  },
  {
    name: 'traefik with a wrong port',
    setUp: traefik({ port: PORTS.nothing }),
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    visit: ALL_FAIL,
  },
]

export const TRAEFIK = [
  { name: 'traefik, correct', setUp: CORRECT_TRAEFIK, visit: ALL_WORK, shows: { endpoints: [{ proxy: 'Traefik' }] } },
  ...MISTAKES.map((scenario) => ({ ...scenario, fix: asPrinted })),
  {
    name: 'traefik with its default certificate',
    setUp: { ...CORRECT_TRAEFIK, certificate: 'none' },
    problems: ['error tls.self-signed'],
    depth: 'quick',
    visit: ALL_FAIL,
    finding: { remedy: { snippets: [{ code: expect.stringContaining('certresolver') }] } },
  },
]
