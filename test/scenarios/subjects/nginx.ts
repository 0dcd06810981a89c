import { asPrinted, asPrintedInside } from '../fixes.ts'
import {
  ALL_FAIL,
  ALL_WORK,
  allBut,
  correctSite,
  HOMESERVER,
  INNER_PROXY,
  lines,
  nginxLocation,
  NOTHING,
} from '../terms.ts'

const matrix = (more, upstream) => nginxLocation('/_matrix/', more, upstream)
const before = (settings) => lines(settings, correctSite('nginx'))
const AS_TEXT = 'proxy_hide_header Content-Type; add_header Content-Type text/plain always;'
const DEFAULT_BODY_SIZE = `location /_matrix/ { proxy_pass http://${HOMESERVER}; }`

/** Mistakes that show whatever the homeserver. */
export const NGINX_MISTAKES = [
  {
    name: 'nginx with a path in proxy_pass',
    setUp: { site: matrix('', `${HOMESERVER}/_matrix/`) },
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'invite'),
  },
  {
    name: 'nginx with a rule against escapes',
    setUp: { site: matrix('if ($request_uri ~* "%2f") { return 400; }') },
    problems: ['warning proxy.rejects-escapes'],
    visit: ALL_WORK,
  },
  {
    name: 'nginx with a cleared Authorization',
    setUp: { site: matrix('proxy_set_header Authorization "";') },
    problems: ['error proxy.strips-authorization'],
    isDownBeyondQuickDepth: true,
    visit: ALL_FAIL,
  },
  {
    name: 'nginx with limit_except',
    setUp: { site: matrix('limit_except GET POST { deny all; }') },
    problems: ['error proxy.blocks-put'],
    depth: 'quick',
    visit: allBut('join', 'message', 'invite'),
  },
  {
    name: 'nginx dropping each PUT',
    setUp: { site: matrix('if ($request_method = PUT) { return 444; }') },
    problems: ['error proxy.blocks-put'],
    depth: 'quick',
    visit: allBut('join', 'message', 'invite'),
  },
  {
    name: 'nginx with the default body size',
    setUp: { site: DEFAULT_BODY_SIZE },
    problems: ['warning proxy.body-limit'],
    visit: { ...ALL_WORK, backlog: false },
  },
  {
    name: 'nginx dropping the query',
    setUp: { site: lines('if ($request_uri ~ "^(?<bare>[^?]*)") { }', matrix('', `${HOMESERVER}$bare`)) },
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'download'),
  },
  {
    name: 'nginx passing on $uri',
    setUp: { site: matrix('', `${HOMESERVER}$uri`) },
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'invite', 'download'),
  },
  {
    // Setting $args makes nginx build the URI anew, from the decoded path.
    name: 'nginx clearing the arguments',
    setUp: { site: matrix('set $args "";') },
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'invite', 'download'),
  },
].map((scenario) => ({ fix: asPrinted, ...scenario }))

export const NGINX = [
  ...NGINX_MISTAKES,
  {
    name: 'nginx with a slash in proxy_pass',
    setUp: { site: matrix('', `${HOMESERVER}/`) },
    problems: ['error http.not-matrix'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'nginx with a login',
    setUp: { site: `auth_basic "Staff"; auth_basic_user_file /dev/null; ${matrix()}` },
    problems: ['error http.challenge'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'nginx with a wrong port',
    setUp: { site: matrix('', NOTHING) },
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'nginx with a pattern that stays beside the fix',
    setUp: { site: `location ~ ^(/_matrix|/_synapse/client) { proxy_pass http://${HOMESERVER}; }` },
    problems: ['warning proxy.body-limit'],
    fix: asPrinted,
  },
  {
    name: 'nginx with a rule against escapes for the whole site',
    setUp: { site: before('if ($request_uri ~* "%2f") { return 400; }') },
    problems: ['warning proxy.rejects-escapes'],
    visit: ALL_WORK,
    fix: asPrinted,
  },
  {
    name: 'nginx with error pages of its own',
    setUp: {
      site: before(
        'proxy_intercept_errors on; error_page 400 401 404 @page; location @page { return 401 "<h1>Hoppla</h1>"; }',
      ),
    },
    visit: ALL_WORK,
  },
  {
    name: 'nginx with a made-up version',
    setUp: {
      site: before(
        `location = /_matrix/federation/v1/version { return 200 '{"server": {"name": "x", "version": "0"}}'; }`,
      ),
    },
    visit: ALL_WORK,
  },
  {
    name: 'nginx behind nginx, with the default body size',
    setUp: {
      site: `location /_matrix/ { proxy_pass https://${INNER_PROXY}; client_max_body_size 50M; }`,
      inner: { proxy: 'nginx', site: DEFAULT_BODY_SIZE },
    },
    problems: ['warning proxy.body-limit'],
    depth: 'thorough',
    visit: { ...ALL_WORK, backlog: false },
    fix: asPrintedInside,
  },
  {
    name: 'nginx behind haproxy, with the default body size',
    setUp: {
      proxy: 'haproxy',
      site: `${correctSite('haproxy', INNER_PROXY)} ssl verify none`,
      inner: { proxy: 'nginx', site: DEFAULT_BODY_SIZE },
    },
    problems: ['warning proxy.body-limit'],
    visit: { ...ALL_WORK, backlog: false },
    fix: asPrintedInside,
  },
  {
    name: 'nginx answering as text',
    setUp: { site: matrix(AS_TEXT) },
    problems: ['error keys.content-type'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'nginx answering transactions as text',
    setUp: { site: lines(matrix(), nginxLocation('/_matrix/federation/v1/send/', AS_TEXT)) },
    problems: ['error keys.content-type'],
    depth: 'quick',
    visit: allBut('message'),
    fix: asPrinted,
  },
  {
    name: 'nginx answering all of federation as text',
    setUp: { site: lines(matrix(), nginxLocation('/_matrix/federation/', AS_TEXT)) },
    problems: ['error keys.content-type'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'nginx refusing the Synapse agent',
    setUp: { site: matrix('if ($http_user_agent ~ Synapse) { return 403; }') },
    problems: ['error http.blocks-agent'],
    isDownBeyondQuickDepth: true,
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'nginx refusing the Dendrite agent',
    setUp: { site: matrix('if ($http_user_agent ~ Dendrite) { return 403; }') },
    problems: ['warning http.blocks-agent'],
    visit: ALL_WORK,
    fix: asPrinted,
  },
]
