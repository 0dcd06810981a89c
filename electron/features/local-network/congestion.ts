// How congested the link and the resolver are, and how likely that alone is to make a working server fail.
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { UnconfirmedFailure } from './failures.ts'

export type Bottleneck = 'link' | 'resolver'

/** Congestion shows as late answers in ordinary traffic and in control probes, and as failed steps that work when repeated. */
const SOURCES = ['traffic', 'control', 'repeat'] as const
type SignalSource = (typeof SOURCES)[number]
export type CongestionSignal = `${Bottleneck} ${SignalSource}`

export interface LateCount {
  late: number
  total: number
}

/** For each failure of one server, the chance that congestion alone caused it in every attempt so far. */
export type Chances = ReadonlyMap<string, number>
export const NO_CHANCES: Chances = new Map()

/** Up to this share of late answers is usual for distant and busy servers, and for Wi-Fi. */
const USUAL_SHARE = { traffic: 0.15, control: 0.1, repeat: 0.03 }
const MIN_LATE = 2
/** A sweep speeds up again to the limit that it has met, where a few connections stall while most are prompt. */
const OVERLOAD_MEMORY_MS = 20 * SECOND_MS
const SHARE_NEAR_OVERLOAD = 0.15
/** Traffic is measured over this span, to compare it with the traffic at an overload. */
const LOAD_SPAN_MS = 4 * SECOND_MS

/** Counts late answers, second by second. An overloaded or lossy link makes some answers late before it loses any. */
export class Congestion {
  readonly #seconds = new Map<CongestionSignal, Map<number, LateCount>>()
  readonly #overloadedAt = { link: -Infinity, resolver: -Infinity }

  record(signal: CongestionSignal, isLate: boolean, at: number): void {
    const seconds = this.#seconds.get(signal) ?? new Map<number, LateCount>()
    const second = Math.floor(at / SECOND_MS)
    const count = seconds.get(second) ?? { late: 0, total: 0 }
    count.total++
    if (isLate) count.late++
    this.#seconds.set(signal, seconds.set(second, count))
  }

  recordOverload(bottleneck: Bottleneck, at: number): void {
    this.#overloadedAt[bottleneck] = at
  }

  /** The share of late answers in a span of time, or 0 where that is no more than usual. */
  lateShare(bottleneck: Bottleneck, source: SignalSource, from: number, to: number): number {
    const { late, total } = this.#count(`${bottleneck} ${source}`, from, to)
    return late >= MIN_LATE && late > USUAL_SHARE[source] * total ? late / total : 0
  }

  worstLateShare(bottleneck: Bottleneck, from: number, to: number): number {
    const shares = SOURCES.map((source) => this.lateShare(bottleneck, source, from, to))
    return Math.max(...shares, this.#isNearOverload(bottleneck, from) ? SHARE_NEAR_OVERLOAD : 0)
  }

  #isNearOverload(bottleneck: Bottleneck, at: number): boolean {
    const overloadedAt = this.#overloadedAt[bottleneck]
    if (overloadedAt < at - OVERLOAD_MEMORY_MS) return false
    const loadFrom = (from: number) => this.#count(`${bottleneck} traffic`, from, from + LOAD_SPAN_MS).total
    return loadFrom(at) > loadFrom(overloadedAt - LOAD_SPAN_MS) / 3
  }

  #count(signal: CongestionSignal, from: number, to: number): LateCount {
    const seconds = this.#seconds.get(signal)
    const sum = { late: 0, total: 0 }
    for (let second = Math.floor(from / SECOND_MS); seconds && second <= to / SECOND_MS; second++) {
      sum.late += seconds.get(second)?.late ?? 0
      sum.total += seconds.get(second)?.total ?? 0
    }
    return sum
  }
}

/** The estimate is rough, so one failure never counts as less likely than this. */
const MIN_CHANCE = 0.01
const MARGIN_MS = 2 * SECOND_MS

/**
 * How likely congestion alone is to cause one failure. An answer is late after one or two lost packets, and a step times
 * out after six. A lookup is late after two lost packets, and an attempt makes five lookups.
 */
function chanceOf({ symptom, path }: UnconfirmedFailure, congestion: Congestion, from: number, to: number) {
  // A full link delays a refusal, but never causes one. A router that does cause them shows in repeated steps.
  if (symptom === 'refused') return { link: congestion.lateShare('link', 'repeat', from, to) ** 2, resolver: 0 }
  if (symptom !== 'timeout' && symptom !== 'lookup-failed') return { link: 0, resolver: 0 }
  const lateLookups = path === 'resolver' ? congestion.worstLateShare('resolver', from, to) : 0
  return { link: congestion.worstLateShare('link', from, to) ** 4, resolver: Math.min(1, 5 * lateLookups ** 3) }
}

/**
 * Multiplies `earlier` by the chances of one more attempt, or returns null if congestion cannot have caused any of its
 * failures. `chance` is the greatest among those that it can have caused. Each failure has its own product: otherwise a
 * request that was lost only in a dead server's last attempt would be reported as the cause.
 */
export function estimateChances(
  congestion: Congestion,
  attempt: { unconfirmed: readonly UnconfirmedFailure[]; startedAt: number; finishedAt: number },
  earlier: Chances,
): { bottleneck: Bottleneck; chance: number; chances: Chances } | null {
  const [from, to] = [attempt.startedAt - MARGIN_MS, attempt.finishedAt + MARGIN_MS]
  const chances = new Map(earlier)
  const worst = { link: 0, resolver: 0 }
  let greatest = 0
  for (const failed of attempt.unconfirmed) {
    // The address is left out, since a name may lead to another one at each attempt.
    const key = `${failed.symptom} ${failed.name} ${failed.endpoint?.port ?? ''}`
    const { link, resolver } = chanceOf(failed, congestion, from, to)
    const chance = (earlier.get(key) ?? 1) * Math.max(link, resolver, MIN_CHANCE)
    chances.set(key, chance)
    if (link + resolver > 0) greatest = Math.max(greatest, chance)
    worst.link = Math.max(worst.link, link)
    worst.resolver = Math.max(worst.resolver, resolver)
  }
  const bottleneck = worst.link >= worst.resolver ? 'link' : 'resolver'
  return worst[bottleneck] > 0 ? { bottleneck, chance: greatest, chances } : null
}
