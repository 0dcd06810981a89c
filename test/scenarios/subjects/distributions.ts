// The default layouts of Element Server Suite (ESS) and matrix-docker-ansible-deploy (the playbook), as of 2026.
import { expect } from 'vitest'
import { CODES } from '../../../shared/findings/codes.ts'
import { delegatedTo } from '../discoveries.ts'
import { asAdvised } from '../fixes.ts'
import { ALL_WORK, EVERYTHING, HOMESERVER, lines, NAME, NOTHING, PORTS } from '../terms.ts'

const MATRIX = `matrix.${NAME}`
const [CLIENTS, FEDERATION] = [`${MATRIX}:443`, `${MATRIX}:8448`]
const TITLES = CODES['http.bad-gateway'].narrower

function router(name, { host = MATRIX, prefix = '/_matrix', entryPoint = 'websecure', port, hasTls = true }) {
  const settings = [
    `rule=Host(\`${host}\`) && PathPrefix(\`${prefix}\`)`,
    `entrypoints=${entryPoint}`,
    `service=${name}`,
    ...(hasTls ? ['tls=true'] : []),
  ]
  return lines(
    ...settings.map((setting) => `traefik.http.routers.${name}.${setting}`),
    `traefik.http.services.${name}.loadbalancer.server.port=${port}`,
  )
}

const UNAVAILABLE = [
  'HTTP/1.0 429 Too Many Requests',
  'Connection: close',
  'Content-Type: application/json',
  '',
  JSON.stringify({ errcode: 'M_UNKNOWN', error: 'Server is unavailable' }),
].join('\r\n')

/** Traefik ends TLS for both names. HAProxy serves .well-known, and picks a Synapse process by the path. */
function ess({ main = HOMESERVER, deadRoute } = {}) {
  const haproxy = lines(
    'option forwardfor',
    'compression algo gzip',
    'compression type application/json',
    'errorfile 503 "$HOME/429.http"',
    `http-request return content-type application/json string '{"m.server": "${CLIENTS}"}' if { path /.well-known/matrix/server }`,
    'http-request deny deny_status 404 if { path_beg /.well-known/ }',
    deadRoute ? `use_backend worker if { path_sub ${deadRoute} }` : '',
    'backend matrix',
    'http-reuse aggressive',
    `server main ${main}`,
    'backend worker',
    `server worker ${NOTHING}`,
  )
  return {
    proxy: 'traefik',
    site: lines(
      router('synapse', { port: PORTS.innerProxy }),
      router('well-known', { host: NAME, prefix: '/.well-known/matrix', port: PORTS.innerProxy }),
    ),
    inner: { proxy: 'haproxy', site: haproxy, isPlain: true, files: { '429.http': UNAVAILABLE } },
    certified: [MATRIX, NAME],
    entryPoints: { [`${NAME}:443`]: 'websecure' },
  }
}

/** Each port leads to a listener of its own, so port 443 serves no keys and port 8448 no client API. */
function playbook({ hasTls, entryPoints, ...rest } = {}) {
  return {
    proxy: 'traefik',
    site: lines(
      router('client', { port: PORTS.clientWorker, hasTls }),
      router('federation', { entryPoint: 'federation', port: PORTS.homeserver, hasTls }),
    ),
    listener: ['federation'],
    discovery: delegatedTo(FEDERATION),
    certified: [MATRIX],
    entryPoints: { [CLIENTS]: 'websecure', [FEDERATION]: 'federation', ...entryPoints },
    ...rest,
  }
}

const UNDELEGATED = { discovery: { at: FEDERATION } }
const BASE_8448 = { [`${NAME}:8448`]: 'federation' }
const DOWN = { depth: 'quick', broken: EVERYTHING }

/** The fix is the file, and neither a port nor a certificate. */
const needsFile = (quickCause, code = 'delegation.missing') => ({
  ...DOWN,
  problems: [`error ${code}`],
  quickCause,
  finding: {
    remedy: { snippets: expect.arrayContaining([expect.objectContaining({ code: `{"m.server": "${FEDERATION}"}` })]) },
  },
})

/** Publishes the printed file on a web server of the base domain. */
const publishFile = ({ remedy }, { entryPoints }) => ({
  discovery: { delegate: JSON.parse(remedy.snippets[0].code)['m.server'], at: FEDERATION },
  entryPoints: Object.fromEntries(Object.entries(entryPoints).filter(([place]) => place !== `${NAME}:443`)),
})

export const DISTRIBUTIONS = [
  { name: 'ess, correct', setUp: ess(), visit: ALL_WORK, shows: { capabilities: { joins: 'ok', media: 'ok' } } },
  {
    name: 'ess with synapse stopped',
    setUp: ess({ main: NOTHING }),
    problems: ['error http.bad-gateway'],
    ...DOWN,
    finding: { title: TITLES.down, remedy: { advice: expect.stringContaining('kubectl') } },
  },
  {
    name: 'ess with a dead worker for transactions',
    setUp: ess({ deadRoute: '/send/' }),
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    broken: ['messages', 'encryption'],
    finding: { title: TITLES.workerDown },
  },
  {
    name: 'ess with a dead worker for media',
    setUp: ess({ deadRoute: '/media/' }),
    problems: ['warning http.bad-gateway'],
    broken: ['media'],
    finding: { title: TITLES.workerDown },
  },
  {
    name: 'the playbook, correct',
    setUp: playbook(),
    visit: ALL_WORK,
    isFirstContact: true,
    shows: { capabilities: { joins: 'ok', media: 'ok' } },
  },
  { name: 'the playbook with no file', setUp: playbook(UNDELEGATED), ...needsFile('connect.refused') },
  {
    name: 'the playbook with no router for the base domain',
    setUp: playbook({ ...UNDELEGATED, entryPoints: { ...BASE_8448, [`${NAME}:443`]: 'websecure' } }),
    ...needsFile('tls.self-signed'),
    fix: publishFile,
  },
  {
    name: 'the playbook with a certificate and no file for the base domain',
    setUp: playbook({ ...UNDELEGATED, entryPoints: BASE_8448, certified: [MATRIX, NAME] }),
    ...needsFile('http.not-matrix'),
  },
  {
    name: 'the playbook delegated to its client port',
    setUp: playbook({ discovery: { delegate: CLIENTS, at: FEDERATION } }),
    ...needsFile('http.client-only', 'http.client-only'),
  },
  {
    name: 'the playbook with port 8448 bypassing the outer proxy',
    setUp: playbook({ hasTls: false, certificate: 'none' }),
    problems: ['error tls.not-tls'],
    ...DOWN,
    quickCause: 'tls.self-signed',
    finding: { title: CODES['tls.not-tls'].narrower.bypassesProxy },
  },
  {
    name: 'the playbook with routers that lack tls',
    setUp: playbook({ hasTls: false }),
    problems: ['error tls.not-tls'],
    ...DOWN,
    quickCause: 'http.not-matrix',
    fix: asAdvised(/tls=true/, playbook()),
  },
]
