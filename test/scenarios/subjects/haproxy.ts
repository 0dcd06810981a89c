import { asPrinted } from '../fixes.ts'
import { ALL_FAIL, ALL_WORK, allBut, correctSite, lines, NOTHING } from '../terms.ts'

export const haproxy = (...rules) => ({ proxy: 'haproxy', site: lines(correctSite('haproxy'), ...rules) })
const WEBSITE = lines('default_backend website', 'backend website', 'http-request deny deny_status 404')

export const HAPROXY = [
  {
    name: 'haproxy decoding the path',
    setUp: haproxy('http-request set-path %[path,url_dec]'),
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'invite'),
  },
  {
    name: 'haproxy with a rule against escapes',
    setUp: haproxy('http-request deny deny_status 400 if { path_sub -i %23 }'),
    problems: ['warning proxy.rejects-escapes'],
    visit: ALL_WORK,
  },
  {
    name: 'haproxy with del-header',
    setUp: haproxy('http-request del-header Authorization'),
    problems: ['error proxy.strips-authorization'],
    isDownBeyondQuickDepth: true,
    visit: ALL_FAIL,
  },
  {
    name: 'haproxy with a rule on the method',
    setUp: haproxy('http-request deny if METH_PUT'),
    problems: ['error proxy.blocks-put'],
    depth: 'quick',
    visit: allBut('join', 'message', 'invite'),
  },
  {
    name: 'haproxy with a rule on the length',
    setUp: haproxy('http-request deny deny_status 413 if { req.hdr_val(content-length) gt 1048576 }'),
    problems: ['warning proxy.body-limit'],
  },
  {
    name: 'haproxy with a wrong port',
    setUp: { proxy: 'haproxy', site: correctSite('haproxy', NOTHING) },
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    visit: ALL_FAIL,
  },
  {
    name: 'haproxy routing everything to a website',
    setUp: { proxy: 'haproxy', site: lines(WEBSITE, 'backend matrix') },
    problems: ['error http.not-matrix'],
    depth: 'quick',
    visit: ALL_FAIL,
  },
  {
    name: 'haproxy dropping the query',
    setUp: haproxy('http-request set-uri %[path]'),
    problems: ['error proxy.rewrites-path'],
    visit: allBut('join', 'download'),
  },
  {
    name: 'haproxy denying device keys',
    setUp: haproxy('http-request deny if { path_sub /user/keys/ }'),
    problems: ['warning http.route-missing'],
    visit: allBut('keyQuery'),
  },
  {
    name: 'haproxy admitting only browsers',
    setUp: haproxy('http-request deny unless { req.fhdr(user-agent) -m beg Mozilla }'),
    problems: ['error http.blocks-agent'],
    depth: 'quick',
    visit: ALL_FAIL,
  },
].map((scenario) => ({ fix: asPrinted, ...scenario }))
