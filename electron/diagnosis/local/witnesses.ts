import type { Place } from '../../net/traffic.ts'
import { scopeOf, wayTo, type Scope, type Way } from './ways.ts'

/** A place that has answered, and so can show whether this computer's own connection works. */
export interface Witness extends Place {
  /** It has answered since this piece of work began. */
  isFresh: boolean
  /** The resolver in use need not know its name, which may exist only inside this network. */
  hasInsideName?: boolean
}

/** Enough that none is called on often. */
const MAX_ON_A_WAY = 32
const WIDEST_FIRST: readonly Scope[] = ['public', 'private', 'loopback']

const isSame = (a: Place, b: Place) => a.host === b.host && a.address === b.address

/** The witnesses for each way, who take turns. */
export class Witnesses {
  readonly #byWay = new Map<Way, Witness[]>()
  readonly #since = new Map<Scope | 'names', number>()

  add(witness: Witness, at: number): void {
    // Neither localhost, nor a name that only the proxy resolves, is the resolver's business.
    const isResolved =
      witness.host.includes('.') && witness.host !== witness.address && !witness.host.endsWith('.localhost')
    for (const way of isResolved && !witness.hasInsideName ? [wayTo(witness), 'names' as const] : [wayTo(witness)]) {
      const others = this.#on(way).filter((other) => !isSame(other, witness))
      this.#byWay.set(way, witness.isFresh ? [witness, ...others].slice(0, MAX_ON_A_WAY) : [...others, witness])
      if (!this.#since.has(scopeOf(way))) this.#since.set(scopeOf(way), at)
    }
  }

  remove(place: Place, way = wayTo(place)): void {
    this.#byWay.set(
      way,
      this.#on(way).filter((other) => !isSame(other, place)),
    )
  }

  has(way: Way): boolean {
    return this.#on(way).length > 0
  }

  get ways(): Way[] {
    return [...this.#byWay.keys()].filter((way) => this.has(way))
  }

  /** When the first witness within a scope became known. */
  since(scope: Scope | 'names'): number {
    return this.#since.get(scope) ?? Infinity
  }

  /** The scope whose failure means that this computer is offline. */
  get mainScope(): Scope | null {
    return WIDEST_FIRST.find((scope) => this.#since.has(scope)) ?? null
  }

  /** The way with the most witnesses, within a scope. */
  busiest(scope: Scope | 'names' | null, except?: Way): Way | null {
    const ways = this.ways.filter((way) => way !== except && scopeOf(way) === scope)
    return ways.sort((a, b) => this.#on(b).length - this.#on(a).length)[0] ?? null
  }

  /** The way itself if it has a witness, or else one that shares its link. */
  standInFor(way: Way): Way | null {
    if (this.has(way)) return way
    return this.busiest(way === 'names' ? this.mainScope : scopeOf(way))
  }

  /** The ways to hear for these. A resolver answers from its cache while the uplink is dead, so a lookup needs the link too. */
  toHearFor(ways: readonly Way[]): Way[] {
    const link = ways.includes('names') ? this.busiest(this.mainScope) : null
    return [...new Set([link, ...ways.map((way) => this.standInFor(way))])].filter((way) => way !== null)
  }

  /** Those whose turn it is, fresh ones first. */
  call(way: Way, count: number): Witness[] {
    const all = this.#on(way).toSorted((a, b) => Number(b.isFresh) - Number(a.isFresh))
    this.#byWay.set(way, [...all.slice(1), ...all.slice(0, 1)])
    return all.slice(0, count)
  }

  #on(way: Way): Witness[] {
    return this.#byWay.get(way) ?? []
  }
}
