import type { SrvRecord } from 'node:dns'
import type { Resolver } from 'node:dns/promises'
import { within } from './deadline.ts'
import { failure, type Failure } from './failure.ts'
import type { Hosts } from './hosts-file.ts'
import { Resolvers } from './resolvers.ts'

export type Lookup<Item> = { kind: 'found'; records: Item[] } | { kind: 'none'; nameExists: boolean } | Failure

/** RFC 8305 §3: a broken AAAA lookup must not hold up a name that has IPv4 addresses. */
const AAAA_PATIENCE_MS = 1000
/** For a resolver that is optional and has found nothing yet, and so may never answer. */
const OPTIONAL_PATIENCE_MS = 1500
const CANARY_TIMEOUT_MS = 3000
/** How long a sign of the resolver's health is believed. */
const HEALTH_TTL_MS = 500

const PROBLEMS: Record<string, string> = {
  ESERVFAIL: 'got SERVFAIL',
  EREFUSED: 'was refused',
  ETIMEOUT: 'got no answer',
}

/** c-ares reports a lack of sockets as ECONNREFUSED too. */
const LOCAL_ERRORS = ['ECONNREFUSED', 'ECANCELLED', 'EDESTRUCTION', 'EFILE', 'ENOMEM']

/** What a filter answers for a name on its list. Nothing can be at either. */
const NULL_ADDRESSES = ['0.0.0.0', '::']
/** No zone has a say in the answer for this name (RFC 6761 §6.4), so a failure is the resolver's. */
const SRV_CANARY = '_fedlens._tcp.invalid'

export interface DnsOptions {
  /** Null is the system's. */
  server: string | null
  timeoutMs: number
  hosts: Hosts
  /** Another resolves the names that this one cannot, so it may know nothing of the outside world. */
  isOptional: boolean
  /** Returns the function that ends the wait. */
  onWait: () => ((isAnswered: boolean) => void) | undefined
}

type Query<Item> = (resolver: Resolver) => Promise<Item[]>

/** Lookups, each of which says whether a failure is the name's or the resolver's. */
export class Dns {
  readonly hosts: Hosts
  /** The system's resolver may answer for this network alone. */
  readonly isSystems: boolean
  readonly #options: DnsOptions
  readonly #resolvers: Resolvers
  /** Whether its "no such name" means anything. */
  #knowsTheWorld: boolean
  #answeredAt = -Infinity
  readonly #canaries = new Map<string, { result: Promise<string>; askedAt: number }>()

  constructor(options: DnsOptions) {
    this.#resolvers = new Resolvers(options.server)
    this.#options = options
    this.#knowsTheWorld = !options.isOptional
    this.hosts = options.hosts
    this.isSystems = options.server === null
  }

  /** IPv6 and IPv4 addresses, alternating, which is the order to try them in. */
  async addresses(host: string): Promise<Lookup<string>> {
    const name = host.toLowerCase()
    // RFC 6761 §6.3: localhost is never sent to a resolver.
    const listed = this.hosts.get(name) ?? (name === 'localhost' ? ['127.0.0.1', '::1'] : null)
    if (listed) return { kind: 'found', records: listed }

    const pending = this.aaaa(host)
    const v4 = await this.a(host)
    if (v4.kind === 'found' && v4.records.every((address) => NULL_ADDRESSES.includes(address)))
      return filtered(host, v4)
    const v6 = v4.kind === 'found' ? await within(AAAA_PATIENCE_MS, pending, null) : await pending
    if (v4.kind === 'found')
      return v6?.kind === 'found' ? { kind: 'found', records: alternate(v6.records, v4.records) } : v4
    if (v6?.kind === 'found' && v6.records.every((address) => NULL_ADDRESSES.includes(address)))
      return filtered(host, v6)
    if (v6?.kind === 'found' && !(v4.kind === 'failed' && v4.cause !== 'dns.failure')) return v6
    return v4.kind === 'none' && v4.nameExists && v6?.kind === 'failed' ? v6 : v4
  }

  a(host: string): Promise<Lookup<string>> {
    return this.#lookup('A', host, (resolver) => resolver.resolve4(host))
  }

  aaaa(host: string): Promise<Lookup<string>> {
    return this.#lookup('AAAA', host, (resolver) => resolver.resolve6(host))
  }

  /** As with addresses, no resolver is asked about localhost. */
  srv(name: string): Promise<Lookup<SrvRecord>> {
    if (/\.localhost$/i.test(name)) return Promise.resolve({ kind: 'none', nameExists: false })
    return this.#lookup('SRV', name, (resolver) => resolver.resolveSrv(name))
  }

  cname(host: string): Promise<Lookup<string>> {
    return this.#lookup('CNAME', host, (resolver) => resolver.resolveCname(host))
  }

  /** Ends every lookup in flight, and any later one at once. */
  close(): void {
    this.#resolvers.close()
  }

  async #lookup<Item>(type: string, name: string, query: Query<Item>): Promise<Lookup<Item>> {
    const end = this.#options.onWait()
    const { timeoutMs } = this.#options
    const answer = await this.#resolvers.ask(
      query,
      this.#knowsTheWorld ? timeoutMs : Math.min(timeoutMs, OPTIONAL_PATIENCE_MS),
    )
    const isAnswered = typeof answer !== 'string' || answer === 'ENODATA' || answer === 'ENOTFOUND'
    end?.(isAnswered)
    if (isAnswered) this.#answeredAt = performance.now()
    if (typeof answer !== 'string') {
      this.#knowsTheWorld ||= answer.length > 0
      return answer.length > 0 ? { kind: 'found', records: answer } : { kind: 'none', nameExists: true }
    }
    if (!this.#knowsTheWorld)
      return this.#ownFault('local.dns', `does not know outside names, so it cannot look up ${name}`)
    if (answer === 'ENODATA') return { kind: 'none', nameExists: true }
    if (answer === 'ENOTFOUND' || answer === 'EBADNAME') return { kind: 'none', nameExists: false }
    return this.#explain(type, name, answer)
  }

  async #explain(type: string, name: string, code: string): Promise<Lookup<never>> {
    if (await this.#resolverIsAtFault(code)) {
      const fault = this.#ownFault(this.#options.isOptional ? 'local.dns' : 'local.offline', 'is not working')
      if (this.#resolvers.followSystem()) this.#canaries.clear()
      return fault
    }
    if (type === 'SRV' && (await this.#canary('SRV', (resolver) => resolver.resolveSrv(SRV_CANARY))) === code)
      return this.#ownFault('local.dns', 'answers no SRV queries')
    // Synapse takes this for "no such record".
    if (type === 'SRV' && code === 'ENOTIMP') return { kind: 'none', nameExists: true }
    const failed = failure('dns.failure', `The ${type} lookup of ${name} ${PROBLEMS[code] ?? `failed (${code})`}.`)
    return code === 'EREFUSED' ? { ...failed, ending: 'dns-refused' } : failed
  }

  #ownFault(cause: 'local.dns' | 'local.offline', what: string): Failure {
    return failure(cause, `This computer's DNS resolver (${this.#resolvers.addresses}) ${what}.`)
  }

  /** A resolver that cannot name the root servers either is the problem itself. */
  async #resolverIsAtFault(code: string): Promise<boolean> {
    if (!(code in PROBLEMS)) return LOCAL_ERRORS.includes(code)
    const now = performance.now()
    // A rate limit starts refusing from one packet to the next, so a recent answer does not clear the resolver of that.
    if (code !== 'EREFUSED' && now - this.#answeredAt < HEALTH_TTL_MS) return false
    const answer = await this.#canary('NS', (resolver) => resolver.resolveNs('.'))
    return [code, 'ETIMEOUT', 'ESERVFAIL', 'ECONNREFUSED', 'ECANCELLED'].includes(answer)
  }

  /** The error that a query gets, if any. Lookups that fail together share one. */
  #canary(type: string, query: Query<unknown>): Promise<string> {
    const [last, now] = [this.#canaries.get(type), performance.now()]
    if (last && now - last.askedAt <= HEALTH_TTL_MS) return last.result
    const result = this.#resolvers
      .ask(query, CANARY_TIMEOUT_MS)
      .then((answer) => (typeof answer === 'string' ? answer : ''))
    this.#canaries.set(type, { askedAt: now, result })
    return result
  }
}

function filtered(host: string, { records }: { records: string[] }): Failure {
  return failure('local.dns', `This computer's DNS resolver answers ${records[0] ?? ''} for ${host}, as a filter does.`)
}

function alternate(first: string[], second: string[]): string[] {
  return Array.from({ length: Math.max(first.length, second.length) }).flatMap((_, index) =>
    [first[index] ?? [], second[index] ?? []].flat(),
  )
}
