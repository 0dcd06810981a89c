import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Bottleneck, CongestionSignal, LateCount } from '../local-network/congestion.ts'

const FIRST_SIZE = 48
const LEAST_SIZE = 5
/** Starts a second for each place in it, at most. This spreads them out, since a rate limit drops bursts. */
const TURNS_A_SECOND = 4
/** Fewer answers than this say nothing. Control probes and repeated steps are few. */
const leastCount = (signal: CongestionSignal) => (signal.endsWith('traffic') ? 10 : 3)
/** The share of late answers, above what is usual here, at which the window shrinks, and at which it halves. */
const TOO_LATE = { some: 0.2, most: 0.5 }
/** Answers that are late because of the old window go on arriving for this long. */
const SETTLING_MS = 2 * SECOND_MS
/** Growth in a second: until the first congestion, for a while after any, and otherwise. */
const GROWTH = { atFirst: 2, wary: 1.1, usual: 1.4 }
const WARY_MS = 8 * SECOND_MS

/**
 * How many attempts may be loading the network at once, adapted as TCP adapts its window. It grows while answers come
 * promptly, and shrinks when many are late, which is how a full link, router or resolver shows before it loses any.
 */
export class CongestionWindow {
  size: number
  readonly #first: number
  readonly #least: number
  readonly #rounds = new Map<CongestionSignal, LateCount & { since: number }>()
  /** The share that is late even at the least size, and so is loss that going slower does not cure. */
  readonly #usual = new Map<CongestionSignal, number>()
  /** The signals that last showed congestion, and when. */
  readonly #congested = new Map<CongestionSignal, number>()
  #second = { since: 0, mostUsed: 0, starts: 0, handshakes: 0, hasLate: false }
  #isOpening = true
  #cutAt = -Infinity

  /** `scale` is less than 1 where each attempt is heavier than a quick one. */
  constructor(now: number, scale = 1) {
    this.size = this.#first = Math.ceil(FIRST_SIZE * scale)
    this.#least = Math.ceil(LEAST_SIZE * scale)
    this.#second.since = now
  }

  get rate(): number {
    return this.size * TURNS_A_SECOND
  }

  /** Whether a long wait may be the network's doing, so that the attempt must keep its place. */
  isCongested(now: number): boolean {
    return [...this.#congested.values()].some((at) => now - at < SETTLING_MS)
  }

  /** Told how much of it is in use. It grows only while it is what holds the sweep back. */
  use(places: number, starts: number, now: number): void {
    const second = this.#second
    second.starts += starts
    second.mostUsed = Math.max(second.mostUsed, places, second.starts / TURNS_A_SECOND)
    if (now - second.since < SECOND_MS) return
    if (second.mostUsed >= this.size * 0.7) this.size *= this.#growth(now)
    this.#second = { since: now, mostUsed: places, starts: 0, handshakes: 0, hasLate: false }
  }

  /** Returns the part that is overloaded, if this made it shrink. */
  record(signal: CongestionSignal, isLate: boolean, now: number): Bottleneck | null {
    const second = this.#second
    second.hasLate ||= isLate
    if (signal.endsWith('control')) this.#mark(signal, isLate, now)
    if (signal === 'link traffic') {
      second.handshakes++
      // Each prompt handshake shows that the link has carried one more, so this never runs far ahead of it.
      if (this.#isOpening && !second.hasLate && second.mostUsed >= this.size * 0.7) this.size += 0.4
    }

    const round = this.#rounds.get(signal) ?? { late: 0, total: 0, since: now }
    this.#rounds.set(signal, round)
    round.late += Number(isLate)
    if (++round.total < leastCount(signal) || now - round.since < SECOND_MS / 2) return null
    this.#rounds.delete(signal)
    return this.#weigh(signal, round, now)
  }

  /** After an outage nothing is known of the link, except that the sweep may have caused it. */
  restart(now: number): void {
    this.size = Math.max(this.#least, Math.min(this.#first, this.size))
    this.#isOpening = this.size === this.#first
    this.#rounds.clear()
    this.#congested.clear()
    this.#cutAt = now
  }

  #mark(signal: CongestionSignal, isCongested: boolean, now: number): void {
    if (isCongested) this.#congested.set(signal, now)
    else this.#congested.delete(signal)
  }

  #growth(now: number): number {
    const sinceCutMs = now - this.#cutAt
    if (sinceCutMs <= SETTLING_MS || this.isCongested(now)) return 1
    if (!this.#isOpening) return sinceCutMs < WARY_MS ? GROWTH.wary : GROWTH.usual
    if (this.#second.hasLate) return GROWTH.wary
    // Handshakes open it by themselves. Silent servers make none, and load the link with nothing.
    return this.#second.handshakes < this.size / 4 ? GROWTH.atFirst : 1
  }

  #weigh(signal: CongestionSignal, { late, total }: LateCount, now: number): Bottleneck | null {
    const [share, usual] = [late / total, this.#usual.get(signal) ?? 0]
    const excess = share - usual
    const isTooLate = late >= 2 && excess > TOO_LATE.some
    if (!signal.endsWith('control')) this.#mark(signal, isTooLate, now)
    if (now - this.#cutAt < SETTLING_MS) return null
    if (this.size <= this.#least) this.#usual.set(signal, Math.min(share, 1 - 2 * TOO_LATE.some))
    else if (excess < 0) this.#usual.set(signal, usual + excess / 10)
    if (!isTooLate || this.size <= this.#least) return null

    this.size = Math.max(this.#least, this.size * (excess > TOO_LATE.most ? 0.5 : 0.7))
    this.#isOpening = false
    this.#cutAt = now
    // Lookups cross the link too.
    return [signal, ...this.#congested.keys()].some((each) => each.startsWith('link')) ? 'link' : 'resolver'
  }
}
