import type { Clock } from '../../../shared/basics/clock.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Claim, Evidence, Next, Ruling } from '../../diagnosis/local/claim.ts'
import { NO_CHANCES } from '../../diagnosis/local/flukes.ts'
import type { Suspicion } from '../../diagnosis/local/suspicion.ts'
import { Patterns } from '../../diagnosis/local/patterns.ts'
import { ruleOn, withoutRetry } from '../../diagnosis/local/ruling.ts'
import { Strain, type Gauge, type Part } from '../../diagnosis/local/strain.ts'
import { TROUBLES, withProxyAdvice, type Trouble } from '../../diagnosis/local/troubles.ts'
import type { Way } from '../../diagnosis/local/ways.ts'
import { isExpectedlyMissing } from '../../diagnosis/local/without-witness.ts'
import { Witnesses, type Witness } from '../../diagnosis/local/witnesses.ts'
import type { Network } from '../../net/network.ts'
import { Quirks } from '../../net/traffic.ts'
import type { Summons } from '../../probe/summons.ts'
import { Outages } from './outages.ts'
import { takeSecondLook } from './second-look.ts'
import { Surveyor } from './surveyor.ts'

/** Told of what concerns a whole sweep. */
export interface LookoutListener {
  /** Null once it is over. */
  onOutage(trouble: Trouble | null): void
  onSleep(trouble: Trouble, ms: number): void
  onGauge(gauge: Gauge, isLate: boolean): void
  /** Trouble that cost no server its verdict, since it was worked round. */
  onQuirk(trouble: Trouble): void
}

export interface LookoutOptions extends Pick<Evidence, 'timeoutMs' | 'isCorroborated'> {
  /** It never jumps. */
  clock: Clock
  wallNow: () => number
  summons: Summons
  /** From the history, and the connected homeservers. */
  known: readonly Witness[]
  /** The servers in the sweep. Null for checks, each of which has somebody waiting for it. */
  listLength: number | null
  proxyVariable: string | null
}

interface Case extends Claim {
  server: string
  /** How many attempts had ended when it did. */
  endedAs: number
  /** It began in an outage, to see whether that is over, and so costs the server no try. */
  isScout: boolean
  resolve: (ruling: Ruling) => void
  reject: (error: unknown) => void
}

const TICK_MS = 100
const SHORT_LIST = 20
const TERMS = {
  sweep: { tries: { outage: 12, partial: 2, strained: 12 }, enoughChance: 1e-5 },
  check: { tries: { outage: 1, partial: 1, strained: 2 }, enoughChance: 1e-3 },
}
/** How long a failure waits for a witness or a pattern: in a short list, and where it lacks only the pattern. */
const HOLD = { shortMs: 2 * SECOND_MS, attempts: 250 }

/** Decides whether each failure is the server's or this computer's, and notices when nothing gets through. */
export class Lookout {
  listener: LookoutListener | null = null
  readonly surveyor: Surveyor
  readonly #options: LookoutOptions
  readonly #evidence: Evidence
  readonly #cases = new Set<Case>()
  readonly #held = new Set<Case>()
  readonly #past = new Map<string, Pick<Claim, 'tries' | 'chances'>>()
  readonly #outages: Outages
  #ended = 0
  #lookedAt = -Infinity
  #isDrained = false
  #isSearching = false
  #cancelTick: () => void

  constructor(options: LookoutOptions) {
    const { clock, known, listLength, timeoutMs, isCorroborated, proxyVariable } = options
    this.#options = options
    this.#evidence = {
      witnesses: new Witnesses(),
      hearings: [],
      strain: new Strain(),
      patterns: new Patterns((listLength ?? 0) > SHORT_LIST),
      quirks: new Quirks(),
      sleeps: [],
      searchedAt: -Infinity,
      skewMs: null,
      timeoutMs,
      ...(listLength === null ? TERMS.check : TERMS.sweep),
      isCorroborated,
      mayNeedProxy: proxyVariable !== null,
    }
    for (const witness of known) this.#evidence.witnesses.add(witness, -Infinity)
    this.#outages = new Outages(this.#evidence, (trouble) => {
      this.surveyor.resume()
      this.listener?.onOutage(trouble && this.#advised(trouble))
    })
    this.surveyor = new Surveyor(this.#evidence, {
      ...options,
      onGauge: (gauge, isLate) => this.listener?.onGauge(gauge, isLate),
      onHeard: (hearing) => this.#outages.hear(hearing),
      onNewWay: () => {
        this.#outages.set('blind', null)
        this.#release()
        this.#tellOfSearchPage()
      },
      onSleep: (ms) => this.listener?.onSleep(TROUBLES.slept(ms), ms),
      onError: (error) => this.#fail(error),
    })
    this.#cancelTick = clock.after(TICK_MS, () => this.#tick())
  }

  get isLongList(): boolean {
    return this.#evidence.patterns.isLongList
  }

  get quirks(): Quirks {
    return this.#evidence.quirks
  }

  /** Hears this network's traffic, and lets it work round what has been learned. */
  attend(network: Network): void {
    network.listener = this.surveyor
    network.quirks = this.#evidence.quirks
  }

  /** To be called as an attempt begins. What it returns takes the attempt's end, and rules on it. */
  open(server: string): (suspicion: Suspicion) => Promise<Ruling> {
    const { clock, listLength } = this.#options
    const [startedAt, isScout] = [clock.now(), this.#outages.isOut && listLength !== null]
    this.#isDrained = false
    return (suspicion) => {
      this.#ended++
      if (suspicion.doubts.length === 0 && !suspicion.own) {
        // It failed under strain and answers now, so the strain does fail live servers.
        if (this.#past.get(server)?.chances.size) this.overloaded('link')
        this.#past.delete(server)
        return Promise.resolve({ kind: 'stands', isConfirmed: true })
      }
      if (this.#evidence.patterns.add(suspicion)) this.#release()
      const past = this.#past.get(server) ?? { tries: 0, chances: NO_CHANCES }
      const claim = { ...suspicion, ...past, startedAt, finishedAt: clock.now(), isLastCall: listLength === null }
      return new Promise((resolve, reject) => {
        const filed: Case = {
          ...claim,
          secondLook: 'not-taken',
          lookedAt: null,
          server,
          endedAs: this.#ended,
          isScout,
          resolve,
          reject,
        }
        this.#cases.add(filed)
        this.surveyor.noticeSleep()
        this.#review(filed)
      })
    }
  }

  /** The sweep has had to slow down. */
  overloaded(part: Part): void {
    this.#evidence.strain.overloaded(part, this.#options.clock.now())
  }

  /** No attempt is under way or waiting, so no witness and no pattern is still to come. */
  drain(): void {
    this.#isDrained = true
  }

  /** What is undecided is ruled on no further. */
  close(): void {
    this.#cancelTick()
    this.listener = null
    for (const filed of [...this.#cases, ...this.#held]) filed.resolve({ kind: 'again', trouble: null })
    this.#cases.clear()
    this.#held.clear()
  }

  #tick(): void {
    const { surveyor } = this
    this.#cancelTick = this.#options.clock.after(TICK_MS, () => this.#tick())
    try {
      surveyor.noticeSleep()
      surveyor.watchStalls()
      for (const way of this.#outages.ways) surveyor.hear(way, surveyor.intervalMs)
      this.#callHeld()
      for (const filed of this.#cases) this.#review(filed)
    } catch (error) {
      this.#fail(error)
    }
  }

  #callHeld(): void {
    const now = this.#options.clock.now()
    const isOver = this.#isDrained && this.#cases.size === 0
    const { witnesses } = this.#evidence
    const hasWaited = ({ finishedAt, endedAs, doubts }: Case) =>
      this.isLongList
        ? this.#ended - endedAs > HOLD.attempts &&
          doubts.every((doubt) => witnesses.has(doubt.way) || isExpectedlyMissing(doubt))
        : now - finishedAt > HOLD.shortMs
    this.#release((filed) => (filed.isLastCall = isOver || hasWaited(filed)))
  }

  #release(isDue: (filed: Case) => boolean = () => true): void {
    for (const filed of this.#held) if (isDue(filed) && this.#held.delete(filed)) this.#cases.add(filed)
  }

  #review(filed: Case): void {
    const { surveyor } = this
    const blindness = filed.own?.code !== 'local.no-ipv6' && this.#outages.blindness
    const next: Next = blindness ? { kind: 'blind', trouble: blindness } : ruleOn(filed, this.#evidence)
    switch (next.kind) {
      case 'hear':
        for (const way of next.ways) surveyor.hear(way, surveyor.intervalMs / 2)
        break
      case 'search':
        this.#search(filed).catch(filed.reject)
        break
      case 'look-again':
        if (filed.secondLook === 'not-taken') this.#lookAgain(filed, next.ways)
        break
      case 'hold':
        this.#cases.delete(filed)
        this.#held.add(filed)
        break
      default: {
        this.#cases.delete(filed)
        const ruling = this.#enter(filed, next.kind === 'blind' ? this.#goBlind(next.trouble) : next)
        filed.resolve(filed.hasStatedWait ? withoutRetry(ruling) : ruling)
      }
    }
  }

  /** Second looks are taken in batches, each of which shares one hearing on each way. */
  #lookAgain(filed: Case, ways: readonly Way[]): void {
    const now = this.#options.clock.now()
    if (now - this.#lookedAt >= this.surveyor.intervalMs / 2) this.#lookedAt = now
    const intoBatchMs = now - this.#lookedAt
    if (intoBatchMs > TICK_MS / 2) return
    filed.lookedAt = this.#lookedAt
    for (const way of ways) this.surveyor.hear(way, intoBatchMs + 1)
    takeSecondLook(filed, this.#options.summons, this.surveyor).catch(filed.reject)
  }

  /** A sweep pauses until some server answers. A check has nothing to wait with. */
  #goBlind(trouble: Trouble): Ruling {
    if (this.#options.listLength === null) return { kind: 'local', trouble }
    this.#outages.set('blind', trouble)
    this.#release()
    return { kind: 'again', trouble }
  }

  /** Keeps what a ruling means for later ones, and returns it as the caller is to hear it. */
  #enter({ server, tries, chances, isScout, own }: Case, ruling: Ruling): Ruling {
    if (ruling.kind === 'again') {
      if (ruling.trouble) this.#outages.confirm()
      if (!isScout) this.#past.set(server, { tries: tries + 1, chances: ruling.chances ?? chances })
      return ruling
    }
    this.#past.delete(server)
    if (ruling.kind === 'stands') return ruling
    if (ruling.trouble.code !== 'local.no-ipv6' || own || this.quirks.hasDeadIpv6)
      return { ...ruling, trouble: this.#advised(ruling.trouble) }
    // The server may yet have a verdict over IPv4.
    this.quirks.hasDeadIpv6 = true
    this.listener?.onQuirk(ruling.trouble)
    return { kind: 'again', trouble: null }
  }

  #advised(trouble: Trouble): Trouble {
    return withProxyAdvice(
      trouble,
      this.surveyor.hasAnswers && trouble.code !== 'local.port-blocked' ? null : this.#options.proxyVariable,
    )
  }

  async #search({ doubts }: Case): Promise<void> {
    if (this.#isSearching) return
    this.#isSearching = true
    const { quirks } = this.#evidence
    const askedAt = this.#options.clock.now()
    const addresses = await this.#options.summons.findSearchPages(
      doubts.find((doubt) => doubt.isAddressInDoubt)?.name ?? '',
    )
    for (const address of addresses) quirks.searchPages.add(address)
    this.#tellOfSearchPage()
    this.#evidence.searchedAt = askedAt
    this.#isSearching = false
  }

  /** Until some server has answered, it may as well be a captive portal. */
  #tellOfSearchPage(): void {
    const [address] = this.quirks.searchPages
    if (address && this.surveyor.hasAnswers) this.listener?.onQuirk(TROUBLES.searchPage(address))
  }

  #fail(error: unknown): void {
    for (const filed of [...this.#cases, ...this.#held]) filed.reject(error)
    this.#cases.clear()
    this.#held.clear()
  }
}
