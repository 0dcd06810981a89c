import { Resolver } from 'node:dns/promises'
import { codeOf } from '../../../shared/basics/errors.ts'
import { within } from './deadline.ts'

interface Channel {
  resolver: Resolver
  awaited: number
}

/**
 * A channel repeats all its unanswered queries at the same instant, and a rate limit drops such a burst again. So
 * many lookups are spread over several channels, whose timers drift apart.
 */
const MAX_CHANNELS = 24
/** Queries within this time share a channel, and so its socket. */
const TURN_MS = 20

/** The way to one DNS resolver, through c-ares: `dns.lookup` blocks a pool of four threads, so a few dead names would stall a sweep. */
export class Resolvers {
  /** Null is the system's. */
  readonly #server: string | null
  #channels: [Channel, ...Channel[]]
  #turn = { index: 0, since: 0 }
  #isClosed = false

  constructor(server: string | null) {
    this.#server = server
    this.#channels = [this.#open(0)]
  }

  get addresses(): string {
    return this.#channels[0].resolver.getServers().join(', ')
  }

  /** The records, or the error's code. */
  async ask<Item>(query: (resolver: Resolver) => Promise<Item[]>, timeoutMs: number): Promise<Item[] | string> {
    if (this.#isClosed) return 'ECANCELLED'
    const channel = this.#channelInTurn()
    channel.awaited++
    const answer = await within(timeoutMs, query(channel.resolver).catch(codeOf), 'ETIMEOUT')
    // Queries that outlived their deadline would keep the process alive.
    if (--channel.awaited === 0) channel.resolver.cancel()
    return answer
  }

  /** A channel reads the system's settings once, and another network has other ones. Returns whether they changed. */
  followSystem(): boolean {
    if (this.#server !== null || this.#isClosed) return false
    const fresh = this.#open(0)
    if (fresh.resolver.getServers().join(', ') === this.addresses) return false
    for (const { resolver } of this.#channels) resolver.cancel()
    this.#channels = [fresh]
    this.#turn.index = 0
    return true
  }

  /** Ends every lookup in flight, and any later one at once. */
  close(): void {
    this.#isClosed = true
    for (const { resolver } of this.#channels) resolver.cancel()
  }

  #channelInTurn(): Channel {
    const [{ index, since }, now] = [this.#turn, performance.now()]
    const isIdle = !this.#channels[index]?.awaited
    if (isIdle || now - since > TURN_MS) this.#turn = { index: isIdle ? index : (index + 1) % MAX_CHANNELS, since: now }
    return (this.#channels[this.#turn.index] ??= this.#open(this.#turn.index))
  }

  #open(index: number): Channel {
    // c-ares doubles the wait at each try, so a lost packet costs little and a slow name still has the whole step.
    const resolver = new Resolver({ timeout: 400 + 7 * index, tries: 8 })
    if (this.#server !== null) resolver.setServers([this.#server])
    return { resolver, awaited: 0 }
  }
}
