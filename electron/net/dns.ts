import type { SrvRecord } from 'node:dns'
import { Resolver } from 'node:dns/promises'
import { codeOf } from '../../shared/basics/errors.ts'
import { within } from './deadline.ts'
import { failure, type Failure } from './failure.ts'
import type { Hosts } from './hosts-file.ts'

export type Lookup<Item> = { kind: 'found'; records: Item[] } | { kind: 'none'; nameExists: boolean } | Failure

/** RFC 8305 §3: a broken AAAA lookup must not hold up a name that has IPv4 addresses. */
const AAAA_PATIENCE_MS = 1000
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

/** Lookups through c-ares: `dns.lookup` blocks a pool of four threads, so a few dead names would stall a sweep. */
export class Dns {
  readonly hosts: Hosts
  /** The system's resolver may answer for this network alone. */
  readonly isSystems: boolean
  // c-ares doubles the wait at each try, so a lost packet costs little and a slow name still has the whole step.
  readonly #resolver = new Resolver({ timeout: 400, tries: 8 })
  readonly #timeoutMs: number
  #awaited = 0
  #isClosed = false
  #answeredAt = -Infinity
  #canary: { result: Promise<string>; askedAt: number } | null = null

  constructor(server: string | null, timeoutMs: number, hosts: Hosts) {
    if (server) this.#resolver.setServers([server])
    this.#timeoutMs = timeoutMs
    this.hosts = hosts
    this.isSystems = server === null
  }

  /** IPv6 and IPv4 addresses, alternating, which is the order to try them in. */
  async addresses(host: string): Promise<Lookup<string>> {
    const name = host.toLowerCase()
    // RFC 6761 §6.3: localhost is never sent to a resolver.
    const listed = this.hosts.get(name) ?? (name === 'localhost' ? ['127.0.0.1', '::1'] : null)
    if (listed) return { kind: 'found', records: listed }

    const pending = this.aaaa(host)
    const v4 = await this.a(host)
    const v6 = v4.kind === 'found' ? await within(AAAA_PATIENCE_MS, pending, null) : await pending
    if (v4.kind === 'found')
      return v6?.kind === 'found' ? { kind: 'found', records: alternate(v6.records, v4.records) } : v4
    if (v6?.kind === 'found' && !(v4.kind === 'failed' && v4.cause !== 'dns.failure')) return v6
    return v4.kind === 'none' && v4.nameExists && v6?.kind === 'failed' ? v6 : v4
  }

  a(host: string): Promise<Lookup<string>> {
    return this.#lookup('A', host, this.#resolver.resolve4(host))
  }

  aaaa(host: string): Promise<Lookup<string>> {
    return this.#lookup('AAAA', host, this.#resolver.resolve6(host))
  }

  /** As with addresses, no resolver is asked about localhost. */
  srv(name: string): Promise<Lookup<SrvRecord>> {
    if (/\.localhost$/i.test(name)) return Promise.resolve({ kind: 'none', nameExists: false })
    return this.#lookup('SRV', name, this.#resolver.resolveSrv(name))
  }

  cname(host: string): Promise<Lookup<string>> {
    return this.#lookup('CNAME', host, this.#resolver.resolveCname(host))
  }

  /** Ends every lookup in flight, and any later one at once. */
  close(): void {
    this.#isClosed = true
    this.#resolver.cancel()
  }

  async #lookup<Item>(type: string, name: string, query: Promise<Item[]>): Promise<Lookup<Item>> {
    const answer = await this.#await(query, this.#timeoutMs)
    if (typeof answer !== 'string' || answer === 'ENODATA' || answer === 'ENOTFOUND')
      this.#answeredAt = performance.now()
    if (typeof answer !== 'string')
      return answer.length > 0 ? { kind: 'found', records: answer } : { kind: 'none', nameExists: true }
    if (answer === 'ENODATA') return { kind: 'none', nameExists: true }
    // Tor's resolver, for one, knows no SRV queries. That is as good as there being no record.
    if (answer === 'ENOTIMP' && type === 'SRV') return { kind: 'none', nameExists: true }
    if (answer === 'ENOTFOUND' || answer === 'EBADNAME') return { kind: 'none', nameExists: false }

    if (await this.#resolverIsAtFault(answer)) {
      return failure(
        'local.offline',
        `This computer's DNS resolver (${this.#resolver.getServers().join(', ')}) is not working.`,
      )
    }
    return failure('dns.failure', `The ${type} lookup of ${name} ${PROBLEMS[answer] ?? `failed (${answer})`}.`)
  }

  /** The records, or the error's code. */
  async #await<Item>(query: Promise<Item[]>, timeoutMs: number): Promise<Item[] | string> {
    if (this.#isClosed) this.#resolver.cancel()
    this.#awaited++
    const answer = await within(timeoutMs, query.catch(codeOf), 'ETIMEOUT')
    // Queries that outlived their deadline would keep the process alive.
    if (--this.#awaited === 0) this.#resolver.cancel()
    return answer
  }

  /** A resolver that cannot name the root servers either is the problem itself. */
  async #resolverIsAtFault(code: string): Promise<boolean> {
    if (!(code in PROBLEMS)) return LOCAL_ERRORS.includes(code)
    const now = performance.now()
    // A rate limit starts refusing from one packet to the next, so a recent answer does not clear the resolver of that.
    if (code !== 'EREFUSED' && now - this.#answeredAt < HEALTH_TTL_MS) return false

    if (!this.#canary || now - this.#canary.askedAt > HEALTH_TTL_MS) {
      const answer = this.#await(this.#resolver.resolveNs('.'), CANARY_TIMEOUT_MS)
      this.#canary = { askedAt: now, result: answer.then((value) => (typeof value === 'string' ? value : '')) }
    }
    return [code, 'ETIMEOUT', 'ESERVFAIL', 'ECONNREFUSED', 'ECANCELLED'].includes(await this.#canary.result)
  }
}

function alternate(first: string[], second: string[]): string[] {
  return Array.from({ length: Math.max(first.length, second.length) }).flatMap((_, index) =>
    [first[index] ?? [], second[index] ?? []].flat(),
  )
}
