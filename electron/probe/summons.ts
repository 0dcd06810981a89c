import { randomBytes } from 'node:crypto'
import { isIP } from 'node:net'
import { SECOND_MS } from '../../shared/basics/time.ts'
import { parseHttpDate, type Answer } from '../backoff/stated-wait.ts'
import { connect } from '../net/connect.ts'
import { within } from '../net/deadline.ts'
import { failure, type Failure } from '../net/failure.ts'
import type { Network } from '../net/network.ts'
import { isPrivateAddress } from '../net/private-address.ts'
import { findRoutes, type Routes } from '../net/routes.ts'
import { Session } from '../net/session.ts'
import type { Place } from '../net/traffic.ts'

/** What came of one small question about this computer's own connection. */
export interface Testimony {
  failure: Failure | null
  /** How far the server's clock is ahead of this computer's, where it said. */
  skewMs: number | null
}

/** The questions that tell this computer's trouble from a server's. Each ends within a few of its network's timeouts. */
export interface Summons {
  /** A handshake with the very address, and nothing more. */
  greet(place: Place): Promise<Testimony>
  /** For a place that has not answered lately: it is looked up anew, and asked for its version too. */
  visit(place: Place): Promise<Testimony>
  lookUp(name: string, type: 'addresses' | 'srv'): Promise<Testimony>
  /** Looks up a name that is known to exist, and one beneath it that no cache can hold. */
  tryResolver(host: string): Promise<Testimony>
  /** The addresses that the resolver gives for names like this one that do not exist. */
  findSearchPages(host: string): Promise<string[]>
}

const VERSION_PATH = '/_matrix/federation/v1/version'

const randomLabel = () => `fedlens-${randomBytes(6).toString('hex')}`

export function skewOf({ headers }: Answer, now: number): number | null {
  const date = parseHttpDate(headers.date)
  // A cache keeps the date of the answer that it repeats.
  return date === null ? null : date + (Number(headers.age) || 0) * SECOND_MS - now
}

const pinned = (network: Network, place: Place) =>
  findRoutes(network, place, () => Promise.resolve({ kind: 'found', records: [place.address] }))

/** Where the name leads today, if that is as good a test of the same way. Otherwise where it last answered. */
async function current(network: Network, place: Place): Promise<Routes> {
  const found = await within(network.timeoutMs / 3, findRoutes(network, place), null)
  const isAlike = (address: string) =>
    isIP(address) === isIP(place.address) && isPrivateAddress(address) === isPrivateAddress(place.address)
  const routes = found?.kind === 'found' ? found.routes.filter(({ address }) => isAlike(address)) : []
  return routes.length > 0 ? { kind: 'found', routes } : pinned(network, place)
}

async function call(network: Network, { host, tlsName }: Place, found: Routes, asks: boolean): Promise<Testimony> {
  if (found.kind === 'failed') return { failure: found, skewMs: null }
  const refusals: Failure[] = []
  const options = { tlsName, needsAltName: true, onRefusedCertificate: (why: Failure) => void refusals.push(why) }
  const connection = await connect(network, found.routes, options)
  if (connection.kind === 'failed') return { failure: connection, skewMs: null }

  const [refusal = null] = refusals
  const session = new Session(network, connection, options)
  const request = { method: 'GET', path: VERSION_PATH, host: tlsName ?? host, timeoutMs: network.timeoutMs } as const
  // Only the server's own date tells a certificate that has expired from a clock that is wrong.
  const isOutOfDate = refusal?.cause === 'tls.expired' || refusal?.cause === 'tls.not-yet-valid'
  const reply = (refusal ? isOutOfDate : asks) ? await session.request(request) : null
  session.close()
  const silence = reply?.kind === 'no-response' ? failure('connect.timeout', `${host} ${reply.detail}.`) : null
  return {
    failure: refusal ?? silence,
    skewMs: reply?.kind === 'response' ? skewOf(reply, Date.now()) : null,
  }
}

async function resolved(network: Network, lookups: Promise<{ kind: string } | Failure>[]): Promise<Testimony> {
  const silence = failure('dns.failure', 'The resolver did not answer.')
  const answers = await within(network.timeoutMs, Promise.all(lookups), [silence])
  const failed = answers.find((answer) => 'cause' in answer)
  return { failure: failed ?? null, skewMs: null }
}

export function summonsOver(network: Network): Summons {
  const { dns } = network
  const resolve = (host: string) => findRoutes(network, { host, port: 443 })
  return {
    greet: async (place) => call(network, place, await pinned(network, place), false),
    visit: async (place) => call(network, place, await current(network, place), true),
    lookUp: (name, type) => resolved(network, [type === 'srv' ? dns.srv(name) : resolve(name)]),
    tryResolver: (host) => resolved(network, [resolve(host), dns.aaaa(`${randomLabel()}.${host}`)]),

    async findSearchPages(host) {
      // Some resolvers keep .invalid to themselves, and rewrite only the answers for real top-level domains.
      const names = ['invalid', host.slice(host.lastIndexOf('.') + 1)].map((top) => `${randomLabel()}.${top}`)
      const answers = await Promise.all(names.map((name) => within(network.timeoutMs / 3, dns.a(name), null)))
      return answers.flatMap((answer) => (answer?.kind === 'found' ? answer.records : []))
    },
  }
}
