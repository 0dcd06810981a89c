import type { Clock } from '../../../shared/basics/clock.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Claim, Evidence, Next, Ruling } from '../../diagnosis/local/claim.ts'
import type { Suspicion } from '../../diagnosis/local/suspicion.ts'
import { symptomOf, type Doubt } from '../../diagnosis/local/doubts.ts'
import { troubleOf, type Hearing } from '../../diagnosis/local/hearing.ts'
import { Patterns } from '../../diagnosis/local/patterns.ts'
import { needsSecondLook, ruleOn } from '../../diagnosis/local/ruling.ts'
import { Strain, type Gauge, type Part } from '../../diagnosis/local/strain.ts'
import { TROUBLES, withProxyAdvice, type Trouble } from '../../diagnosis/local/troubles.ts'
import { scopeOf, type Way } from '../../diagnosis/local/ways.ts'
import { isExpectedlyMissing } from '../../diagnosis/local/without-witness.ts'
import { Witnesses, type Witness } from '../../diagnosis/local/witnesses.ts'
import type { Network } from '../../net/network.ts'
import { Quirks } from '../../net/traffic.ts'
import type { Summons } from '../../probe/summons.ts'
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
const MAX_SECOND_LOOKS = 4

/** Decides whether each failure is the server's or this computer's, and notices when nothing gets through. */
export class Lookout {
  listener: LookoutListener | null = null
  readonly surveyor: Surveyor
  readonly #options: LookoutOptions
  readonly #evidence: Evidence
  readonly #cases = new Set<Case>()
  readonly #held = new Set<Case>()
  readonly #past = new Map<string, Pick<Claim, 'tries' | 'chance'>>()
  /** The ways whose failure stops everything. `blind` is an outage with no witness. */
  readonly #outages = new Map<Way | 'blind', Trouble>()
  #ended = 0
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
    this.surveyor = new Surveyor(this.#evidence, {
      ...options,
      onGauge: (gauge, isLate) => this.listener?.onGauge(gauge, isLate),
      onHeard: (hearing) => this.#heard(hearing),
      onNewWay: () => {
        this.#setOutage('blind', null)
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
    const [startedAt, isScout] = [clock.now(), this.#outages.size > 0 && listLength !== null]
    this.#isDrained = false
    return (suspicion) => {
      this.#ended++
      if (suspicion.doubts.length === 0 && !suspicion.own) {
        // It failed under strain and answers now, so the strain does fail live servers.
        if ((this.#past.get(server)?.chance ?? 1) < 1) this.overloaded('link')
        this.#past.delete(server)
        return Promise.resolve({ kind: 'stands', isConfirmed: true })
      }
      if (this.#evidence.patterns.add(suspicion)) this.#release()
      const past = this.#past.get(server) ?? { tries: 0, chance: 1 }
      const claim = { ...suspicion, ...past, startedAt, finishedAt: clock.now(), isLastCall: listLength === null }
      return new Promise((resolve, reject) => {
        const filed: Case = {
          ...claim,
          secondLook: 'not-taken',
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
      for (const way of this.#outages.keys()) if (way !== 'blind') surveyor.hear(way, surveyor.intervalMs)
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
    const blindness = filed.own?.code !== 'local.no-ipv6' && this.#outages.get('blind')
    const next: Next = blindness ? { kind: 'blind', trouble: blindness } : ruleOn(filed, this.#evidence)
    switch (next.kind) {
      case 'hear':
        return next.ways.forEach((way) => this.surveyor.hear(way, this.surveyor.intervalMs / 2))
      case 'search':
        return void this.#search(filed).catch(filed.reject)
      case 'look-again':
        return void this.#lookAgain(filed).catch(filed.reject)
      case 'hold':
        this.#cases.delete(filed)
        return void this.#held.add(filed)
      case 'blind':
        if (this.#options.listLength === null) return this.#rule(filed, { kind: 'local', trouble: next.trouble })
        this.#setOutage('blind', next.trouble)
        this.#release()
        return this.#rule(filed, { kind: 'again', trouble: next.trouble })
      default:
        return this.#rule(filed, next)
    }
  }

  #rule(filed: Case, ruling: Ruling): void {
    const { quirks } = this.#evidence
    this.#cases.delete(filed)
    if (ruling.kind !== 'again') this.#past.delete(filed.server)
    if (ruling.kind === 'stands') return filed.resolve(ruling)
    if (ruling.kind === 'local' && ruling.trouble.code === 'local.no-ipv6' && !filed.own) {
      // The server may have a verdict over IPv4.
      quirks.hasDeadIpv6 = true
      this.listener?.onQuirk(ruling.trouble)
      return filed.resolve({ kind: 'again', trouble: null })
    }
    if (ruling.kind === 'local') return filed.resolve({ ...ruling, trouble: this.#advised(ruling.trouble) })
    if (!filed.isScout)
      this.#past.set(filed.server, {
        tries: filed.tries + 1,
        chance: ruling.chance ?? filed.chance,
      })
    filed.resolve(ruling)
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

  async #lookAgain(filed: Case): Promise<void> {
    if (filed.secondLook !== 'not-taken') return
    filed.secondLook = 'under-way'
    const isDated = ({ symptom, failure }: Doubt) => symptom === 'dates' && failure.shown !== undefined
    const doubts = filed.doubts.filter((doubt) => needsSecondLook(doubt) || isDated(doubt)).slice(0, MAX_SECOND_LOOKS)
    const alike = await Promise.all(doubts.map((doubt) => this.#failsAgain(doubt)))
    filed.secondLook = alike.every(Boolean) ? 'same' : 'different'
  }

  async #failsAgain(doubt: Doubt): Promise<boolean> {
    const { summons } = this.#options
    const { place, name, symptom } = doubt
    const { failure, skewMs } = await (place
      ? summons.greet(place)
      : summons.lookUp(name, name.startsWith('_') ? 'srv' : 'addresses'))
    doubt.skewMs ??= skewMs
    if (failure?.cause === 'local.out-of-sockets') return true
    this.surveyor.gauge(place ? 'link second look' : 'resolver second look', failure === null)
    return failure !== null && symptomOf(failure) === symptom
  }

  #heard({ way, heard, askedAt }: Hearing): void {
    const { hearings, witnesses } = this.#evidence
    const isOutdated = hearings.findLast((other) => other.way === way && other.heard !== null)?.askedAt !== askedAt
    if (!heard || isOutdated || (way !== 'names' && scopeOf(way) !== witnesses.mainScope)) return
    if (heard.kind === 'failed' && (!heard.isPartial || way === 'names')) this.#setOutage(way, troubleOf(way, heard))
    else if (heard.kind !== 'void' || !witnesses.has(way)) this.#setOutage(way, null)
  }

  #setOutage(way: Way | 'blind', trouble: Trouble | null): void {
    const wasOut = this.#outages.size > 0
    if (trouble) this.#outages.set(way, trouble)
    else this.#outages.delete(way)
    if (wasOut === this.#outages.size > 0) return
    this.surveyor.resume()
    this.listener?.onOutage(trouble && this.#advised(trouble))
  }

  #fail(error: unknown): void {
    for (const filed of [...this.#cases, ...this.#held]) filed.reject(error)
    this.#cases.clear()
    this.#held.clear()
  }
}
