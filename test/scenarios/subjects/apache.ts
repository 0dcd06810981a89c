import { asPrinted, asPrintedInside } from '../fixes.ts'
import { ALL_FAIL, ALL_WORK, allBut, correctSite, HOMESERVER, INNER_PROXY, lines, NOTHING } from '../terms.ts'

const SITE = correctSite('apache')
const WITHOUT_NOCANON = SITE.replace(' nocanon', '')
const apache = (...site) => ({ proxy: 'apache', site: lines(...site) })
const modsecurity = (...more) => ({ proxy: 'modsecurity', site: lines(SITE, ...more) })

/** The Core Rule Set's rule 911100 admits only GET, HEAD, POST and OPTIONS. */
const ALLOW_PUT = 'SecRuleRemoveById 911100'
export const MODSECURITY_OFF = modsecurity('<Location /_matrix>', 'SecRuleEngine Off', '</Location>')

export const APACHE = [
  {
    name: 'apache without nocanon',
    setUp: apache(WITHOUT_NOCANON),
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'invite'),
    fix: asPrinted,
  },
  {
    name: 'apache without AllowEncodedSlashes',
    setUp: apache(SITE.replace('NoDecode', 'Off')),
    problems: ['warning proxy.rejects-escapes'],
    visit: ALL_WORK,
    fix: asPrinted,
  },
  {
    name: 'apache with an unset Authorization',
    setUp: apache(SITE, 'RequestHeader unset Authorization'),
    problems: ['error proxy.strips-authorization'],
    isDownBeyondQuickDepth: true,
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'apache with a Limit section',
    setUp: apache(SITE, '<Location />', '<Limit PUT>', 'Require all denied', '</Limit>', '</Location>'),
    problems: ['error proxy.blocks-put'],
    depth: 'quick',
    visit: allBut('join', 'message', 'invite'),
    fix: asPrinted,
  },
  {
    name: 'apache with a rule on the length',
    setUp: apache(SITE, 'RewriteEngine on', 'RewriteCond %{HTTP:Content-Length} -gt1048576', 'RewriteRule ^ - [R=413]'),
    problems: ['warning proxy.body-limit'],
    fix: asPrinted,
  },
  {
    name: 'apache with a wrong port',
    setUp: apache(correctSite('apache', NOTHING)),
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'apache with a catch-all that stays beside the fix',
    setUp: apache(`ProxyPass / http://${HOMESERVER}/`),
    problems: ['error proxy.rewrites-path', 'warning proxy.rejects-escapes'],
    visit: allBut('join', 'invite'),
    fix: asPrinted,
  },
  {
    name: 'apache without nocanon, behind haproxy',
    setUp: {
      proxy: 'haproxy',
      site: `${correctSite('haproxy', INNER_PROXY)} ssl verify none`,
      inner: apache(WITHOUT_NOCANON),
    },
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'invite'),
    fix: asPrintedInside,
  },
  {
    name: 'modsecurity with the Core Rule Set',
    setUp: modsecurity(),
    problems: ['error proxy.blocks-put'],
    depth: 'quick',
    visit: allBut('join', 'message', 'invite'),
    fix: asPrinted,
  },
  {
    name: 'modsecurity with PUT allowed',
    setUp: modsecurity(ALLOW_PUT),
    problems: ['error proxy.filters-content'],
    depth: 'thorough',
    visit: { ...ALL_WORK, formattedMessage: false },
    fix: asPrinted,
  },
  {
    name: 'modsecurity switched off for Matrix',
    setUp: MODSECURITY_OFF,
    visit: { ...ALL_WORK, formattedMessage: true, backlog: true },
  },
  {
    name: 'apache routing only the first version of the API',
    setUp: apache(
      'AllowEncodedSlashes NoDecode',
      ...['federation/v1', 'key'].map(
        (prefix) => `ProxyPass /_matrix/${prefix} http://${HOMESERVER}/_matrix/${prefix} nocanon`,
      ),
    ),
    problems: ['warning http.route-missing'],
    visit: allBut('invite'),
    fix: asPrinted,
  },
]
