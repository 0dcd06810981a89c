import { SECOND_MS } from '../../../shared/basics/time.ts'

export type Part = 'link' | 'resolver'

/** Where strain shows: in the work's own traffic, in witnesses, and in failures that are gone at a second look. */
const SOURCES = ['traffic', 'witness', 'second look'] as const
type Source = (typeof SOURCES)[number]
export type Gauge = `${Part} ${Source}`

export interface Count {
  late: number
  total: number
}

/** Up to this share of late answers is usual for distant and busy servers, and for Wi-Fi. */
const USUAL_SHARE = { traffic: 0.15, witness: 0.1, 'second look': 0.03 }
const ENOUGH_LATE = 2
/** A sweep climbs back to the limit that it has met, where a few connections stall while most are prompt. */
const OVERLOAD_MEMORY_MS = 20 * SECOND_MS
const SHARE_NEAR_OVERLOAD = 0.15
/** Over which traffic is measured, to compare it with that at an overload. */
const LOAD_SPAN_MS = 4 * SECOND_MS

/** How many answers came late, second by second. An overloaded or lossy link makes some late before it loses any. */
export class Strain {
  readonly #seconds = new Map<Gauge, Map<number, Count>>()
  readonly #overloadedAt = { link: -Infinity, resolver: -Infinity }

  add(gauge: Gauge, isLate: boolean, at: number): void {
    const seconds = this.#seconds.get(gauge) ?? new Map<number, Count>()
    const second = Math.floor(at / SECOND_MS)
    const count = seconds.get(second) ?? { late: 0, total: 0 }
    count.total++
    if (isLate) count.late++
    this.#seconds.set(gauge, seconds.set(second, count))
  }

  overloaded(part: Part, at: number): void {
    this.#overloadedAt[part] = at
  }

  /** The worst share of late answers within a span, among gauges that show more than the usual. Otherwise 0. */
  between(part: Part, from: number, to: number): number {
    const shares = SOURCES.map((source) => this.shareOf(part, source, from, to))
    return Math.max(...shares, this.#isNearOverload(part, from) ? SHARE_NEAR_OVERLOAD : 0)
  }

  /** The same for one gauge. */
  shareOf(part: Part, source: Source, from: number, to: number): number {
    const { late, total } = this.#count(`${part} ${source}`, from, to)
    return late >= ENOUGH_LATE && late > USUAL_SHARE[source] * total ? late / total : 0
  }

  #isNearOverload(part: Part, at: number): boolean {
    const overloadedAt = this.#overloadedAt[part]
    if (overloadedAt < at - OVERLOAD_MEMORY_MS) return false
    const loadFrom = (from: number) => this.#count(`${part} traffic`, from, from + LOAD_SPAN_MS).total
    return loadFrom(at) > loadFrom(overloadedAt - LOAD_SPAN_MS) / 3
  }

  #count(gauge: Gauge, from: number, to: number): Count {
    const seconds = this.#seconds.get(gauge)
    const sum = { late: 0, total: 0 }
    for (let second = Math.floor(from / SECOND_MS); seconds && second <= to / SECOND_MS; second++) {
      sum.late += seconds.get(second)?.late ?? 0
      sum.total += seconds.get(second)?.total ?? 0
    }
    return sum
  }
}
