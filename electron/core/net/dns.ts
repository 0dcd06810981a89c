import type { SrvRecord } from 'node:dns'
import { lookup, Resolver } from 'node:dns/promises'
import { readFileSync } from 'node:fs'
import { isIP } from 'node:net'
import { codeOf } from '../../../shared/basics/errors.ts'
import { failure, type ConnectionFailure } from './failure.ts'
import { withTimeout } from './timeout.ts'

export type DnsResult<Item> =
  { kind: 'found'; records: Item[] } | { kind: 'none'; nameExists: boolean } | ConnectionFailure

/** RFC 8305 §3: a broken AAAA lookup must not delay a name that has IPv4 addresses. */
const AAAA_GRACE_MS = 1000
/** For a resolver that is optional and has found nothing yet, and so may never answer. */
const OPTIONAL_TIMEOUT_MS = 1500
const CANARY_TIMEOUT_MS = 3000
/** How long an answer or a canary query counts as evidence of the resolver's health. */
const HEALTH_TTL_MS = 500

const PROBLEMS: Record<string, string> = {
  ESERVFAIL: 'got SERVFAIL',
  EREFUSED: 'was refused',
  ETIMEOUT: 'got no answer',
}

/** c-ares reports a lack of sockets as ECONNREFUSED too. */
const LOCAL_ERRORS = ['ECONNREFUSED', 'ECANCELLED', 'EDESTRUCTION', 'EFILE', 'ENOMEM']

/** What a DNS filter returns for a blocked name. No server can have either address. */
const NULL_ADDRESSES = ['0.0.0.0', '::']
/** No zone is authoritative for this name (RFC 6761 §6.4), so a failure is the resolver's. */
const SRV_CANARY = '_fedlens._tcp.invalid'

interface DnsOptions {
  /** Null is the system's. */
  server: string | null
  timeoutMs: number
  hosts: Hosts
  /** A proxy resolves the names that this resolver cannot, so this one may know no public names. */
  isOptional: boolean
  /** Called as a lookup begins. Returns the function to call when it ends. */
  onWait: () => ((isAnswered: boolean) => void) | undefined
}

type DnsQuery<Item> = (resolver: Resolver) => Promise<Item[]>

/** Lookups, each of which says whether a failure is the name's or the resolver's. */
export class Dns {
  readonly hosts: Hosts
  /** The system's resolver may answer for this network alone. */
  readonly usesSystemResolver: boolean
  readonly #options: DnsOptions
  readonly #resolvers: ResolverPool
  /** Until this is true, the resolver's "no such name" proves nothing. */
  #resolvesPublicNames: boolean
  #answeredAt = -Infinity
  readonly #canaries = new Map<string, { result: Promise<string>; sentAt: number }>()

  constructor(options: DnsOptions) {
    this.#resolvers = new ResolverPool(options.server)
    this.#options = options
    this.#resolvesPublicNames = !options.isOptional
    this.hosts = options.hosts
    this.usesSystemResolver = options.server === null
  }

  /** IPv6 and IPv4 addresses, alternating, which is the order to try them in. */
  async addresses(host: string): Promise<DnsResult<string>> {
    const name = host.toLowerCase()
    // RFC 6761 §6.3: localhost is never sent to a resolver.
    const listed = this.hosts.get(name) ?? (name === 'localhost' ? ['127.0.0.1', '::1'] : null)
    if (listed) return { kind: 'found', records: listed }

    const pending = this.aaaa(host)
    const v4 = await this.a(host)
    if (v4.kind === 'found' && v4.records.every((address) => NULL_ADDRESSES.includes(address)))
      return blockedByFilter(host, v4)
    const v6 = v4.kind === 'found' ? await withTimeout(AAAA_GRACE_MS, pending, null) : await pending
    if (v4.kind === 'found')
      return v6?.kind === 'found' ? { kind: 'found', records: alternate(v6.records, v4.records) } : v4
    if (v6?.kind === 'found' && v6.records.every((address) => NULL_ADDRESSES.includes(address)))
      return blockedByFilter(host, v6)
    if (v6?.kind === 'found' && !(v4.kind === 'failed' && v4.cause !== 'dns.failure')) return v6
    return v4.kind === 'none' && v4.nameExists && v6?.kind === 'failed' ? v6 : v4
  }

  a(host: string): Promise<DnsResult<string>> {
    return this.#lookup('A', host, (resolver) => resolver.resolve4(host))
  }

  aaaa(host: string): Promise<DnsResult<string>> {
    return this.#lookup('AAAA', host, (resolver) => resolver.resolve6(host))
  }

  /** As with addresses, no resolver is asked about localhost. */
  srv(name: string): Promise<DnsResult<SrvRecord>> {
    if (/\.localhost$/i.test(name)) return Promise.resolve({ kind: 'none', nameExists: false })
    return this.#lookup('SRV', name, (resolver) => resolver.resolveSrv(name))
  }

  cname(host: string): Promise<DnsResult<string>> {
    return this.#lookup('CNAME', host, (resolver) => resolver.resolveCname(host))
  }

  /** Ends every lookup in flight, and any later one at once. */
  close(): void {
    this.#resolvers.close()
  }

  async #lookup<Item>(type: string, name: string, query: DnsQuery<Item>): Promise<DnsResult<Item>> {
    const end = this.#options.onWait()
    const { timeoutMs } = this.#options
    const answer = await this.#resolvers.query(
      query,
      this.#resolvesPublicNames ? timeoutMs : Math.min(timeoutMs, OPTIONAL_TIMEOUT_MS),
    )
    const isAnswered = typeof answer !== 'string' || answer === 'ENODATA' || answer === 'ENOTFOUND'
    end?.(isAnswered)
    if (isAnswered) this.#answeredAt = performance.now()
    if (typeof answer !== 'string') {
      this.#resolvesPublicNames ||= answer.length > 0
      return answer.length > 0 ? { kind: 'found', records: answer } : { kind: 'none', nameExists: true }
    }
    if (!this.#resolvesPublicNames)
      return this.#localFailure('local.dns', `does not resolve public names, so it cannot look up ${name}`)
    if (answer === 'ENODATA') return { kind: 'none', nameExists: true }
    if (answer === 'ENOTFOUND' || answer === 'EBADNAME') return { kind: 'none', nameExists: false }
    return this.#explain(type, name, answer)
  }

  async #explain(type: string, name: string, code: string): Promise<DnsResult<never>> {
    if (await this.#resolverIsAtFault(code)) {
      const fault = this.#localFailure(this.#options.isOptional ? 'local.dns' : 'local.offline', 'is not working')
      if (this.#resolvers.reloadSystemSettings()) this.#canaries.clear()
      return fault
    }
    if (type === 'SRV' && (await this.#canary('SRV', (resolver) => resolver.resolveSrv(SRV_CANARY))) === code)
      return this.#localFailure('local.dns', 'does not answer SRV queries')
    // Synapse takes this for "no such record".
    if (type === 'SRV' && code === 'ENOTIMP') return { kind: 'none', nameExists: true }
    const failed = failure('dns.failure', `The ${type} lookup of ${name} ${PROBLEMS[code] ?? `failed (${code})`}.`)
    return code === 'EREFUSED' ? { ...failed, ending: 'dns-refused' } : failed
  }

  #localFailure(cause: 'local.dns' | 'local.offline', what: string): ConnectionFailure {
    return failure(cause, `This computer's DNS resolver (${this.#resolvers.addresses}) ${what}.`)
  }

  /** If the resolver cannot list the root servers either, the resolver itself is broken. */
  async #resolverIsAtFault(code: string): Promise<boolean> {
    if (!(code in PROBLEMS)) return LOCAL_ERRORS.includes(code)
    const now = performance.now()
    // A rate limit starts refusing from one packet to the next, so a recent answer does not clear the resolver of that.
    if (code !== 'EREFUSED' && now - this.#answeredAt < HEALTH_TTL_MS) return false
    const answer = await this.#canary('NS', (resolver) => resolver.resolveNs('.'))
    return [code, 'ETIMEOUT', 'ESERVFAIL', 'ECONNREFUSED', 'ECANCELLED'].includes(answer)
  }

  /** The error that a query gets, if any. Lookups that fail together share one. */
  #canary(type: string, query: DnsQuery<unknown>): Promise<string> {
    const [last, now] = [this.#canaries.get(type), performance.now()]
    if (last && now - last.sentAt <= HEALTH_TTL_MS) return last.result
    const result = this.#resolvers
      .query(query, CANARY_TIMEOUT_MS)
      .then((answer) => (typeof answer === 'string' ? answer : ''))
    this.#canaries.set(type, { sentAt: now, result })
    return result
  }
}

function blockedByFilter(host: string, { records }: { records: string[] }): ConnectionFailure {
  return failure(
    'local.dns',
    `This computer's DNS resolver answers ${records[0] ?? ''} for ${host}. DNS filters do that to block a name.`,
  )
}

function alternate(first: string[], second: string[]): string[] {
  return Array.from({ length: Math.max(first.length, second.length) }).flatMap((_, index) =>
    [first[index] ?? [], second[index] ?? []].flat(),
  )
}

interface ResolverChannel {
  resolver: Resolver
  pending: number
}

/**
 * A channel repeats all its unanswered queries at the same instant, and a rate limit drops such a burst again. So
 * many lookups are spread over several channels, whose timers drift apart.
 */
const MAX_CHANNELS = 24
/** Queries within this time share a channel, and so its socket. */
const CHANNEL_WINDOW_MS = 20

/**
 * c-ares channels to one DNS resolver. `dns.lookup` blocks one of four threads, so a few dead names would stall a
 * sweep.
 */
class ResolverPool {
  /** Null is the system's. */
  readonly #server: string | null
  #channels: [ResolverChannel, ...ResolverChannel[]]
  #current = { index: 0, since: 0 }
  #isClosed = false

  constructor(server: string | null) {
    this.#server = server
    this.#channels = [this.#open(0)]
  }

  get addresses(): string {
    return this.#channels[0].resolver.getServers().join(', ')
  }

  /** The records, or the error's code. */
  async query<Item>(query: (resolver: Resolver) => Promise<Item[]>, timeoutMs: number): Promise<Item[] | string> {
    if (this.#isClosed) return 'ECANCELLED'
    const channel = this.#currentChannel()
    channel.pending++
    const answer = await withTimeout(timeoutMs, query(channel.resolver).catch(codeOf), 'ETIMEOUT')
    // Queries that outlived their deadline would keep the process alive.
    if (--channel.pending === 0) channel.resolver.cancel()
    return answer
  }

  /** A channel reads the system's settings once, and another network has other ones. Returns whether they changed. */
  reloadSystemSettings(): boolean {
    if (this.#server !== null || this.#isClosed) return false
    const fresh = this.#open(0)
    if (fresh.resolver.getServers().join(', ') === this.addresses) return false
    for (const { resolver } of this.#channels) resolver.cancel()
    this.#channels = [fresh]
    this.#current.index = 0
    return true
  }

  /** Ends every lookup in flight, and any later one at once. */
  close(): void {
    this.#isClosed = true
    for (const { resolver } of this.#channels) resolver.cancel()
  }

  #currentChannel(): ResolverChannel {
    const [{ index, since }, now] = [this.#current, performance.now()]
    const isIdle = !this.#channels[index]?.pending
    if (isIdle || now - since > CHANNEL_WINDOW_MS)
      this.#current = { index: isIdle ? index : (index + 1) % MAX_CHANNELS, since: now }
    return (this.#channels[this.#current.index] ??= this.#open(this.#current.index))
  }

  #open(index: number): ResolverChannel {
    // c-ares doubles the wait at each try, so a lost packet costs little and a slow name still has the whole step.
    const resolver = new Resolver({ timeout: 400 + 7 * index, tries: 8 })
    if (this.#server !== null) resolver.setServers([this.#server])
    return { resolver, pending: 0 }
  }
}

const HOSTS_FILE =
  process.platform === 'win32'
    ? `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\drivers\\etc\\hosts`
    : '/etc/hosts'

/** Addresses by lower-case name. */
type Hosts = ReadonlyMap<string, string[]>

export function parseHosts(text: string): Hosts {
  const hosts = new Map<string, string[]>()
  for (const line of text.split('\n')) {
    const [address = '', ...names] = line.replace(/#.*/s, '').trim().toLowerCase().split(/\s+/)
    if (!isIP(address)) continue
    for (const name of names) hosts.set(name, [...(hosts.get(name) ?? []), address])
  }
  return hosts
}

/** `dns.Resolver` does not read the hosts file, though a homeserver on this computer would. */
export function readHosts(): Hosts {
  try {
    return parseHosts(readFileSync(HOSTS_FILE, 'utf8'))
  } catch {
    return new Map()
  }
}

/**
 * Resolves a name as curl does: with the hosts file, search domains, `.local` and split DNS, under the current
 * settings. It blocks one of four threads, so use it only for the few names that the user chose.
 */
export async function lookUpAsSystem(host: string, timeoutMs: number): Promise<DnsResult<string>> {
  const answer = await withTimeout(timeoutMs, lookup(host, { all: true }).catch(codeOf), 'ETIMEOUT')
  if (typeof answer !== 'string') return { kind: 'found', records: answer.map(({ address }) => address) }
  if (answer === 'ENOTFOUND') return { kind: 'none', nameExists: false }
  return failure('local.dns', `This computer's resolver gave no answer for ${host} (${answer}).`)
}
