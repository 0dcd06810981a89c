import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Bottleneck, CongestionSignal, LateCount } from '../local-network/congestion.ts'

const INITIAL_SIZE = 48
const MIN_SIZE = 5
/** Starts a second for each slot, at most. This spreads them out, since a rate limit drops bursts. */
const STARTS_PER_SLOT = 4
/** The fewest answers from which congestion is judged. Control probes and repeated steps are rare, so fewer must do. */
const minSamples = (signal: CongestionSignal) => (signal.endsWith('traffic') ? 10 : 3)
/** The share of late answers, above what is usual here, at which the window shrinks, and at which it halves. */
const TOO_LATE = { some: 0.2, most: 0.5 }
/** Answers that are late because of the old window go on arriving for this long. */
const SETTLING_MS = 2 * SECOND_MS
/** Growth in a second: until the first congestion (TCP's slow start), for a while after any, and otherwise. */
const GROWTH = { slowStart: 2, afterCongestion: 1.1, usual: 1.4 }
const SLOW_GROWTH_MS = 8 * SECOND_MS

/**
 * How many attempts may be loading the network at once, adapted as TCP adapts its window. It grows while answers come
 * promptly, and shrinks when many are late, which is how a full link, router or resolver shows before it loses any.
 */
export class CongestionWindow {
  size: number
  readonly #initialSize: number
  readonly #minSize: number
  readonly #rounds = new Map<CongestionSignal, LateCount & { since: number }>()
  /** The share that is late even at the minimum size, which a slower pace cannot improve. */
  readonly #usualLateShare = new Map<CongestionSignal, number>()
  /** The signals that last showed congestion, and when. */
  readonly #congested = new Map<CongestionSignal, number>()
  #second = { since: 0, mostUsed: 0, starts: 0, handshakes: 0, hasLate: false }
  #isSlowStart = true
  #shrunkAt = -Infinity

  /** `scale` is less than 1 where each attempt is heavier than a quick one. */
  constructor(now: number, scale = 1) {
    this.size = this.#initialSize = Math.ceil(INITIAL_SIZE * scale)
    this.#minSize = Math.ceil(MIN_SIZE * scale)
    this.#second.since = now
  }

  get rate(): number {
    return this.size * STARTS_PER_SLOT
  }

  /** Whether the network may be the cause of a long wait, so that the attempt must keep its slot. */
  isCongested(now: number): boolean {
    return [...this.#congested.values()].some((at) => now - at < SETTLING_MS)
  }

  /** The window grows only while it limits the sweep. */
  recordUse(slots: number, starts: number, now: number): void {
    const second = this.#second
    second.starts += starts
    second.mostUsed = Math.max(second.mostUsed, slots, second.starts / STARTS_PER_SLOT)
    if (now - second.since < SECOND_MS) return
    if (second.mostUsed >= this.size * 0.7) this.size *= this.#growth(now)
    this.#second = { since: now, mostUsed: slots, starts: 0, handshakes: 0, hasLate: false }
  }

  /** Returns the part that is overloaded, if this made the window shrink. */
  record(signal: CongestionSignal, isLate: boolean, now: number): Bottleneck | null {
    const second = this.#second
    second.hasLate ||= isLate
    if (signal.endsWith('control')) this.#setCongested(signal, isLate, now)
    if (signal === 'link traffic') {
      second.handshakes++
      // Each prompt handshake shows that the link has carried one more, so the window never grows far beyond the link's capacity.
      if (this.#isSlowStart && !second.hasLate && second.mostUsed >= this.size * 0.7) this.size += 0.4
    }

    const round = this.#rounds.get(signal) ?? { late: 0, total: 0, since: now }
    this.#rounds.set(signal, round)
    round.late += Number(isLate)
    if (++round.total < minSamples(signal) || now - round.since < SECOND_MS / 2) return null
    this.#rounds.delete(signal)
    return this.#shrinkIfLate(signal, round, now)
  }

  /** After an outage nothing is known of the link, except that the sweep may have caused it. */
  restart(now: number): void {
    this.size = Math.max(this.#minSize, Math.min(this.#initialSize, this.size))
    this.#isSlowStart = this.size === this.#initialSize
    this.#rounds.clear()
    this.#congested.clear()
    this.#shrunkAt = now
  }

  #setCongested(signal: CongestionSignal, isCongested: boolean, now: number): void {
    if (isCongested) this.#congested.set(signal, now)
    else this.#congested.delete(signal)
  }

  #growth(now: number): number {
    const sinceShrinkMs = now - this.#shrunkAt
    if (sinceShrinkMs <= SETTLING_MS || this.isCongested(now)) return 1
    if (!this.#isSlowStart) return sinceShrinkMs < SLOW_GROWTH_MS ? GROWTH.afterCongestion : GROWTH.usual
    if (this.#second.hasLate) return GROWTH.afterCongestion
    // Handshakes grow the window in `record`. Silent servers complete none, and put no load on the link.
    return this.#second.handshakes < this.size / 4 ? GROWTH.slowStart : 1
  }

  #shrinkIfLate(signal: CongestionSignal, { late, total }: LateCount, now: number): Bottleneck | null {
    const [share, usual] = [late / total, this.#usualLateShare.get(signal) ?? 0]
    const excess = share - usual
    const isTooLate = late >= 2 && excess > TOO_LATE.some
    if (!signal.endsWith('control')) this.#setCongested(signal, isTooLate, now)
    if (now - this.#shrunkAt < SETTLING_MS) return null
    if (this.size <= this.#minSize) this.#usualLateShare.set(signal, Math.min(share, 1 - 2 * TOO_LATE.some))
    else if (excess < 0) this.#usualLateShare.set(signal, usual + excess / 10)
    if (!isTooLate || this.size <= this.#minSize) return null

    this.size = Math.max(this.#minSize, this.size * (excess > TOO_LATE.most ? 0.5 : 0.7))
    this.#isSlowStart = false
    this.#shrunkAt = now
    // Lookups cross the link too.
    return [signal, ...this.#congested.keys()].some((each) => each.startsWith('link')) ? 'link' : 'resolver'
  }
}
