import { CODES } from '../../../shared/findings/codes.ts'
import { asPrinted } from '../fixes.ts'
import { ALL_FAIL, allBut, CLIENT_WORKER, correctSite, EVERYTHING, lines, nginxLocation, NOTHING } from '../terms.ts'

const except = (location) => ({ site: lines(location, correctSite('nginx')) })
const unrouted = (pattern) => except(`location ~ ${pattern} { return 404; }`)

export const ROUTES = [
  {
    name: 'media sent to a listener that lacks it',
    setUp: except(nginxLocation('~ ^/_matrix/federation/v1/media/', '', CLIENT_WORKER)),
    problems: ['warning http.route-missing'],
    visit: allBut('download'),
    fix: asPrinted,
  },
  {
    name: 'invites unrouted',
    setUp: unrouted('/invite/'),
    problems: ['warning http.route-missing'],
    visit: allBut('invite'),
    fix: asPrinted,
  },
  {
    name: 'key queries unrouted',
    setUp: unrouted('/user/keys/'),
    problems: ['warning http.route-missing'],
    visit: allBut('keyQuery'),
    fix: asPrinted,
  },
  {
    name: 'make_join unrouted',
    setUp: unrouted('/make_join/'),
    problems: ['error http.route-missing'],
    visit: allBut('join'),
    fix: asPrinted,
  },
  {
    name: 'send_join sent to a listener that lacks it',
    setUp: except(nginxLocation('~ /send_join/', '', CLIENT_WORKER)),
    problems: ['error http.route-missing'],
    visit: allBut('join'),
    fix: asPrinted,
  },
  {
    name: 'transactions unrouted',
    setUp: unrouted('/v1/send/'),
    problems: ['error http.route-missing'],
    depth: 'quick',
    visit: allBut('message'),
    fix: asPrinted,
  },
  {
    name: 'only transactions and the keys routed',
    setUp: { site: nginxLocation('~ /(key|send)/') },
    problems: ['error http.route-missing'],
    visit: { ...ALL_FAIL, message: true },
    fix: asPrinted,
  },
  {
    name: 'a dead worker for joins',
    setUp: except(nginxLocation('~ /(make_join|send_join)/', '', NOTHING)),
    problems: ['error http.bad-gateway'],
    visit: allBut('join'),
    fix: asPrinted,
  },
  {
    name: 'a dead worker for transactions',
    setUp: except(nginxLocation('~ /v1/send/', '', NOTHING)),
    problems: ['error http.bad-gateway'],
    depth: 'quick',
    broken: ['messages', 'encryption'],
    finding: { title: CODES['http.bad-gateway'].narrower.workerDown },
    fix: asPrinted,
  },
  {
    name: 'a dead backend for the keys',
    setUp: except(nginxLocation('~ /_matrix/key/', '', NOTHING)),
    problems: ['error http.bad-gateway'],
    broken: EVERYTHING,
    finding: { title: CODES['http.bad-gateway'].narrower.routeDown },
    fix: asPrinted,
  },
  {
    name: 'only client paths routed',
    setUp: { site: nginxLocation('/_matrix/client/') },
    problems: ['error http.client-only'],
    depth: 'quick',
    visit: ALL_FAIL,
    fix: asPrinted,
  },
  {
    name: 'the keys unrouted',
    setUp: { site: nginxLocation('/_matrix/federation/') },
    problems: ['error http.not-matrix'],
    isFirstContact: true,
    // What asks for no signature of this server's still works. Nothing that it sends is believed.
    visit: allBut('join'),
    visitBack: ALL_FAIL,
    fix: asPrinted,
  },
]
