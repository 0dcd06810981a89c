import { withoutPort } from '../../../../shared/basics/server-name.ts'
import { AFTERWARDS, resolverFix, rootsFix, routeFix } from '../../between/way-out-fixes.ts'
import { confirmWith } from '../../between/where-synapse-runs.ts'
import { safeName } from '../../check/settings.ts'
import { REACH } from '../incident.ts'
import type { About, Outage, Wording } from '../rule.ts'

const firstHost = ({ servers: [first = ''] }: About) => safeName(withoutPort(first))

/** Any answer to it, a 404 too, shows that the way out works. */
const requestTo = (about: About) => `curl -sS -m 10 'https://${firstHost(about)}/.well-known/matrix/server'`

export const mendRoute = (about: About) => ({ ...routeFix(requestTo(about), firstHost(about)), delay: AFTERWARDS })

const DEAD_RESOLVER: Wording = {
  code: 'outbound.dns',
  message: ({ names }) => `This server cannot look up ${names} in DNS.`,
  remedy: (about) => ({ ...resolverFix(firstHost(about)), delay: AFTERWARDS }),
  next: 'between',
}

const DEAD_ROUTE: Wording = {
  code: 'outbound.no-route',
  message: ({ names, words }) => `This server gets no connection to ${names}: ${words}.`,
  remedy: mendRoute,
  next: 'between',
}

const WRONG_ROOTS: Wording = {
  code: 'outbound.tls',
  message: ({ names }) =>
    `This server refuses the certificates of ${names}. Its list of authorities is old or replaced, its clock is wrong, or something on its way out opens TLS.`,
  remedy: (about) => ({ ...rootsFix(about.own, requestTo(about)), delay: AFTERWARDS }),
  next: 'between',
}

const CUT_OFF: Wording = {
  code: 'outbound.unreachable',
  message: ({ names, words }) =>
    `Requests from this server to ${names} all end in ${words}. The usual causes are its resolver, its route, a proxy on its way out, or too much load.`,
  remedy: (about) => ({
    advice:
      'Try the same request where Synapse runs. A lookup that fails is its resolver, and a timeout or a refusal its route, a firewall or https_proxy. If the request works, look at the load on Synapse, and restart it.',
    snippets: confirmWith(requestTo(about)),
    delay: AFTERWARDS,
  }),
  next: 'between',
}

export const DNS_OUTAGE: Outage = { stopsAt: REACH.nowhere, wording: () => DEAD_RESOLVER }
export const REFUSAL_OUTAGE: Outage = { stopsAt: REACH.address, wording: () => DEAD_ROUTE }
export const TRUST_OUTAGE: Outage = { stopsAt: REACH.connection, wording: () => WRONG_ROOTS }

/** A request that only ran out of time may have spent it on the lookup. */
export const SILENCE_OUTAGE: Outage = {
  stopsAt: REACH.address,
  wording: (cases) => (cases.some(({ symptom }) => symptom.reach === REACH.address) ? DEAD_ROUTE : CUT_OFF),
}

/** For an error that says no more than that the way out is at fault. */
export const outageAt = (stopsAt: Outage['stopsAt']): Outage => ({ stopsAt, wording: () => CUT_OFF })
