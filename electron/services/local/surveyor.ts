import type { Clock } from '../../../shared/basics/clock.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Answer } from '../../backoff/stated-wait.ts'
import type { Evidence } from '../../diagnosis/local/claim.ts'
import type { Hearing } from '../../diagnosis/local/hearing.ts'
import type { Gauge } from '../../diagnosis/local/strain.ts'
import { ownerOf, wayTo, type Way } from '../../diagnosis/local/ways.ts'
import type { Awaited, Place, Target, TrafficListener } from '../../net/traffic.ts'
import { skewOf, type Summons } from '../../probe/summons.ts'
import { hear } from './hear.ts'

export interface SurveyorOptions {
  /** It never jumps. */
  clock: Clock
  /** The date and time, which goes on through a sleep. */
  wallNow: () => number
  summons: Summons
  onGauge?: (gauge: Gauge, isLate: boolean) => void
  onHeard: (hearing: Hearing) => void
  /** A way has its first fresh witness. */
  onNewWay: () => void
  onSleep: (ms: number) => void
  onError: (error: unknown) => void
}

interface Wait {
  since: number
  target: Target | null
  way?: Way
}

/** A lost packet costs at least this, by TCP's first retransmission of a SYN or by the resolver's second. */
const LATE_MS = 700
/** A timer that is this late did not run in time for a server's answer either. */
const SLEEP_MS = 2 * SECOND_MS
const MAX_SKEWS = 9
/** After this many answers on a way, a new witness now and then is enough. */
const PLENTY = { answers: 50, gapMs: 100 }

/** Gathers the evidence about this computer's own connection: from the work's traffic, and from witnesses while it stalls. */
export class Surveyor implements TrafficListener {
  readonly #evidence: Evidence
  readonly #options: SurveyorOptions
  /** The oldest first. */
  readonly #waits = new Set<Wait>()
  readonly #askedAt = new Map<Way, number>()
  readonly #freshWays = new Map<Way, { count: number; at: number }>()
  readonly #skews = new Map<string, number>()
  #fastestMs = Infinity
  /** A wait that began before this spanned an outage or a sleep, and says nothing about strain. */
  #resumedAt = -Infinity
  #connectedAt = -Infinity
  #awake: { at: number; wall: number }

  constructor(evidence: Evidence, options: SurveyorOptions) {
    this.#evidence = evidence
    this.#options = options
    this.#awake = { at: options.clock.now(), wall: options.wallNow() }
  }

  /** Between two hearings while something stalls. No outage that is shorter can make a step time out. */
  get intervalMs(): number {
    return Math.min(SECOND_MS, Math.max(200, this.#evidence.timeoutMs / 10))
  }

  get hasAnswers(): boolean {
    return this.#freshWays.size > 0
  }

  get #lateMs(): number {
    return LATE_MS + (this.#fastestMs === Infinity ? 0 : 2 * this.#fastestMs)
  }

  waiting(what: Awaited, target: Target | null): (isAnswered: boolean) => void {
    const { clock } = this.#options
    const wait = { since: clock.now(), target }
    this.#waits.add(wait)
    return (isAnswered) => {
      this.#waits.delete(wait)
      if (!isAnswered || what === 'response') return
      const now = clock.now()
      if (what === 'handshake') {
        this.#fastestMs = Math.min(this.#fastestMs, now - wait.since)
        this.#connectedAt = now
      }
      if (wait.since >= this.#resumedAt)
        this.gauge(what === 'lookup' ? 'resolver traffic' : 'link traffic', now - wait.since > this.#lateMs)
    }
  }

  answered(place: Place, response: Answer, handshakeMs: number): void {
    const { witnesses } = this.#evidence
    // One that wants fewer requests is left alone.
    if (response.status === 429 || response.headers['retry-after']) {
      witnesses.remove(place)
      witnesses.remove(place, 'names')
      return
    }
    const [way, now] = [wayTo(place), this.#options.clock.now()]
    const { count = 0, at = -Infinity } = this.#freshWays.get(way) ?? {}
    const isSpare = count >= PLENTY.answers && now - at < PLENTY.gapMs
    if (isSpare || (count > 0 && handshakeMs > this.#lateMs)) return
    this.#freshWays.set(way, { count: count + 1, at: now })
    witnesses.add({ ...place, isFresh: true }, now)
    const skewMs = skewOf(response, this.#options.wallNow())
    if (skewMs !== null) this.noteSkew(place, skewMs)
    if (count === 0) this.#options.onNewWay()
  }

  gauge(gauge: Gauge, isLate: boolean): void {
    this.#evidence.strain.add(gauge, isLate, this.#options.clock.now())
    this.#options.onGauge?.(gauge, isLate)
  }

  /** The median of the latest, since some servers' clocks are wrong. */
  noteSkew({ host }: Place, skewMs: number): void {
    const [oldest] = this.#skews.size >= MAX_SKEWS ? this.#skews.keys() : []
    if (oldest !== undefined) this.#skews.delete(oldest)
    const sorted = [...this.#skews.set(ownerOf(host), skewMs).values()].sort((a, b) => Math.abs(a) - Math.abs(b))
    this.#evidence.skewMs = sorted[(sorted.length - 1) >> 1] ?? null
  }

  /** To be called often. Some systems stop the steady clock in a sleep, so the date is watched too. */
  noticeSleep(): void {
    const [last, at, wall] = [this.#awake, this.#options.clock.now(), this.#options.wallNow()]
    this.#awake = { at, wall }
    const gapMs = Math.max(at - last.at, wall - last.wall)
    if (gapMs < SLEEP_MS) return
    this.#evidence.sleeps.push({ from: last.at, to: at, ms: gapMs })
    this.resume()
    this.#options.onSleep(gapMs)
  }

  resume(): void {
    this.#resumedAt = this.#options.clock.now()
  }

  /** Calls on the witnesses of each way on which something has been waiting for long. */
  watchStalls(): void {
    const stalledSince = this.#options.clock.now() - this.intervalMs
    const ways = new Set<Way>()
    for (const wait of this.#waits) {
      if (wait.since > stalledSince) break
      ways.add((wait.way ??= wait.target ? wayTo(wait.target) : 'names'))
    }
    for (const way of this.#evidence.witnesses.toHearFor([...ways])) this.hear(way, this.intervalMs)
  }

  /** Begins a hearing, unless the last on that way began within the gap. */
  hear(way: Way, gapMs: number): void {
    const { clock, summons, onHeard, onError } = this.#options
    const { hearings, witnesses } = this.#evidence
    const askedAt = clock.now()
    if (askedAt - (this.#askedAt.get(way) ?? -Infinity) < gapMs) return
    this.#askedAt.set(way, askedAt)
    const hearing: Hearing = { way, askedAt, endedAt: Infinity, heard: null }
    hearings.push(hearing)

    const hasSlept = () => {
      this.noticeSleep()
      return (this.#evidence.sleeps.at(-1)?.to ?? -Infinity) > askedAt
    }
    const court = {
      clock,
      summons,
      witnesses,
      lateMs: () => this.#lateMs,
      onFirst: (isLate: boolean) =>
        hasSlept() || this.gauge(way === 'names' ? 'resolver witness' : 'link witness', isLate),
      onSkew: (place: Place, skewMs: number) => this.noteSkew(place, skewMs),
    }
    hear(court, way)
      .then((heard) => {
        const endedAt = clock.now()
        const isStillMoving = this.#connectedAt > askedAt + this.#lateMs
        const judged = heard.kind === 'failed' ? { ...heard, isStillMoving } : heard
        onHeard(Object.assign(hearing, { endedAt, heard: hasSlept() ? { kind: 'void' as const } : judged }))
      })
      .catch(onError)
  }
}
