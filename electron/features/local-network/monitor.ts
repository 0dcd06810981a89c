import { SECOND_MS, type Clock } from '../../../shared/basics/time.ts'
import type { ParsedResponse } from '../../core/backoff/stated-wait.ts'
import {
  Workarounds,
  type AddressAndPort,
  type AnsweringEndpoint,
  type Network,
  type TrafficListener,
  type WaitKind,
} from '../../core/net/network.ts'
import { Congestion, type Bottleneck, type CongestionSignal } from './congestion.ts'
import type { ControlClient } from './control-client.ts'
import { areConvincing, probePath, type ControlProbe, type ControlResult } from './control-probe.ts'
import { ControlServers, type ControlServer } from './control-servers.ts'
import { clockSkewOf } from './failures.ts'
import { ownerOf, pathTo, scopeOf, type NetworkPath } from './paths.ts'
import { LOCAL_PROBLEMS, withProxyAdvice, type LocalProblem } from './problems.ts'

/** The events that concern a whole sweep. */
export interface NetworkMonitorListener {
  /** Null once it is over. */
  onOutage(problem: LocalProblem | null): void
  onSleep(problem: LocalProblem, ms: number): void
  onCongestionSignal(signal: CongestionSignal, isLate: boolean): void
  /** A problem that cost no server its result, since Fedlens works around it. */
  onWorkaround(problem: LocalProblem): void
}

export interface NetworkMonitorOptions {
  /** It never jumps. */
  clock: Clock
  /** The date and time, which goes on through a sleep. */
  wallNow: () => number
  client: ControlClient
  /** From the history, and the connected homeservers. */
  knownControls: readonly ControlServer[]
  /** For one step of an attempt. */
  timeoutMs: number
  /** The environment variable that names a proxy, where Fedlens was given none. */
  proxyVariable: string | null
}

interface NetworkMonitorCallbacks {
  /** A path has had its first answer. */
  onNewPath: () => void
  onError: (error: unknown) => void
}

/** A lost packet costs at least this, by TCP's first retransmission of a SYN or by the resolver's second. */
const LATE_MS = 700
/** A timer that is this late did not run in time for a server's answer either. */
const SLEEP_MS = 2 * SECOND_MS
const LONGEST_PROBE_MS = 30 * SECOND_MS
const MAX_SKEWS = 9
/** After this many answers on a path, a new control server now and then is enough. */
const PLENTY = { answers: 50, gapMs: 100 }

/**
 * Keeps what is known about this computer's own connection. It learns from ordinary traffic, and starts control probes
 * when something stalls. It sends nothing while all goes well.
 */
export class NetworkMonitor implements TrafficListener {
  listener: NetworkMonitorListener | null = null
  readonly controls = new ControlServers()
  readonly congestion = new Congestion()
  readonly workarounds = new Workarounds()
  readonly sleeps: { from: number; to: number; ms: number }[] = []
  /** How far the clocks of the servers that answer are ahead of this computer's. */
  skewMs: number | null = null
  /** When the resolver was last tested for NXDOMAIN redirects. */
  redirectsTestedAt = -Infinity

  readonly #options: NetworkMonitorOptions & NetworkMonitorCallbacks
  /** The lookups, handshakes and requests in flight, the oldest first. */
  readonly #waits = new Set<{ since: number; target: AddressAndPort | null; path?: NetworkPath }>()
  readonly #answers = new Map<NetworkPath, { count: number; at: number }>()
  /** The oldest first. */
  readonly #probes: ControlProbe[] = []
  readonly #probedAt = new Map<NetworkPath, number>()
  /** `no-answers` has no control server, so only an answer to an attempt can end it. */
  readonly #outages = new Map<NetworkPath | 'no-answers', LocalProblem>()
  /** Paths whose only control server has failed, and may itself be down. */
  readonly #possibleOutages = new Map<NetworkPath, LocalProblem>()
  readonly #skewByOwner = new Map<string, number>()
  #fastestHandshakeMs = Infinity
  #lastHandshakeAt = -Infinity
  /** A wait that began before this spanned an outage or a sleep, and says nothing about congestion. */
  #resumedAt = -Infinity
  #awake: { at: number; wall: number }
  #isTestingRedirects = false

  constructor(options: NetworkMonitorOptions & NetworkMonitorCallbacks) {
    this.#options = options
    this.#awake = { at: options.clock.now(), wall: options.wallNow() }
    for (const server of options.knownControls) this.controls.add(server, -Infinity)
  }

  /** Listens to a network's traffic, and gives it the workarounds. */
  attach(network: Network): void {
    network.listener = this
    network.workarounds = this.workarounds
  }

  /** To be called several times a second. */
  tick(): void {
    this.detectSleep()
    for (const path of this.controls.pathsToProbe(this.#stalledPaths())) this.probe(path, this.probeIntervalMs)
    for (const path of [...this.#outages.keys()]) if (path !== 'no-answers') this.probe(path, this.probeIntervalMs)
  }

  /** Suggests the environment's proxy, unless servers answer without it. */
  withProxyAdvice(problem: LocalProblem): LocalProblem {
    const mayHelp = !this.hasAnswers || problem.code === 'local.port-blocked'
    return mayHelp ? withProxyAdvice(problem, this.#options.proxyVariable) : problem
  }

  // Ordinary traffic

  get hasAnswers(): boolean {
    return this.#answers.size > 0
  }

  waiting(what: WaitKind, target: AddressAndPort | null): (isAnswered: boolean) => void {
    const { clock } = this.#options
    const wait = { since: clock.now(), target }
    this.#waits.add(wait)
    return (isAnswered) => {
      this.#waits.delete(wait)
      if (!isAnswered || what === 'response') return
      const now = clock.now()
      if (what === 'handshake') {
        this.#fastestHandshakeMs = Math.min(this.#fastestHandshakeMs, now - wait.since)
        this.#lastHandshakeAt = now
      }
      if (wait.since >= this.#resumedAt)
        this.recordSignal(what === 'lookup' ? 'resolver traffic' : 'link traffic', now - wait.since > this.#lateMs)
    }
  }

  /** A server that answers becomes a control server. */
  answered(endpoint: AnsweringEndpoint, response: ParsedResponse, handshakeMs: number): void {
    // A server that asks for fewer requests is not probed.
    if (response.status === 429 || response.headers['retry-after']) {
      this.controls.remove(endpoint)
      this.controls.remove(endpoint, 'resolver')
      return
    }
    const [path, now] = [pathTo(endpoint), this.#options.clock.now()]
    const { count = 0, at = -Infinity } = this.#answers.get(path) ?? {}
    const isSpare = count >= PLENTY.answers && now - at < PLENTY.gapMs
    if (isSpare || (count > 0 && handshakeMs > this.#lateMs)) return
    this.#answers.set(path, { count: count + 1, at: now })
    this.controls.add({ ...endpoint, isFresh: true }, now)
    const skewMs = clockSkewOf(response, this.#options.wallNow())
    if (skewMs !== null) this.#recordSkew(endpoint, skewMs)
    if (count > 0) return
    this.#setOutage('no-answers', null)
    this.#options.onNewPath()
    this.#reportNxdomainRedirect()
  }

  recordSignal(signal: CongestionSignal, isLate: boolean): void {
    this.congestion.record(signal, isLate, this.#options.clock.now())
    this.listener?.onCongestionSignal(signal, isLate)
  }

  recordOverload(bottleneck: Bottleneck): void {
    this.congestion.recordOverload(bottleneck, this.#options.clock.now())
  }

  get #lateMs(): number {
    return LATE_MS + (this.#fastestHandshakeMs === Infinity ? 0 : 2 * this.#fastestHandshakeMs)
  }

  #stalledPaths(): NetworkPath[] {
    const stalledSince = this.#options.clock.now() - this.probeIntervalMs
    const paths = new Set<NetworkPath>()
    for (const wait of this.#waits) {
      if (wait.since > stalledSince) break
      paths.add((wait.path ??= wait.target ? pathTo(wait.target) : 'resolver'))
    }
    return [...paths]
  }

  // Control probes

  /** Between two probes while something stalls. A shorter outage cannot make a step time out. */
  get probeIntervalMs(): number {
    return Math.min(SECOND_MS, Math.max(200, this.#options.timeoutMs / 10))
  }

  /** The probes that had not ended by then, or began later. */
  probesSince(at: number): ControlProbe[] {
    const first = this.#probes.findLastIndex(({ startedAt }) => startedAt < at - LONGEST_PROBE_MS) + 1
    return this.#probes.slice(first).filter(({ endedAt }) => endedAt >= at)
  }

  /** Starts a control probe, unless the last one on that path began within `minGapMs`. */
  probe(path: NetworkPath, minGapMs: number): void {
    const startedAt = this.#options.clock.now()
    if (startedAt - (this.#probedAt.get(path) ?? -Infinity) < minGapMs) return
    this.#probedAt.set(path, startedAt)
    const probe: ControlProbe = { path, startedAt, endedAt: Infinity, result: null }
    this.#probes.push(probe)
    this.#run(probe).catch(this.#options.onError)
  }

  async #run(probe: ControlProbe): Promise<void> {
    const { path, startedAt } = probe
    const { clock, client } = this.#options
    const result = await probePath(path, {
      clock,
      client,
      controls: this.controls,
      lateMs: this.#lateMs,
      isTrafficFlowing: () => this.#lastHandshakeAt > startedAt + this.#lateMs,
      onFirstReply: (isLate) => {
        if (this.#hasSleptSince(startedAt)) return
        this.recordSignal(path === 'resolver' ? 'resolver control' : 'link control', isLate)
      },
      onClockSkew: (server, skewMs) => this.#recordSkew(server, skewMs),
    })
    probe.endedAt = clock.now()
    probe.result = this.#hasSleptSince(startedAt) ? { kind: 'inconclusive' } : result
    const latest = this.#probes.findLast((other) => other.path === path && other.result !== null)
    if (latest === probe) this.#updateOutage(path, probe.result)
  }

  // Outages

  get isInOutage(): boolean {
    return this.#outages.size > 0
  }

  /** The outage that lasts until some server answers, if there is one. */
  get noAnswers(): LocalProblem | null {
    return this.#outages.get('no-answers') ?? null
  }

  pauseUntilAnswer(problem: LocalProblem): void {
    this.#setOutage('no-answers', problem)
  }

  /** An attempt has failed for a local reason too, so the control servers that failed are not simply down. */
  confirmOutages(): void {
    for (const [path, problem] of this.#possibleOutages) this.#setOutage(path, problem)
  }

  /** A blocked port is not an outage. A failure of the link or the resolver is, since every attempt needs them. */
  #updateOutage(path: NetworkPath, result: ControlResult): void {
    const isRequired = path === 'resolver' || scopeOf(path) === this.controls.widestScope
    const isDown = isRequired && result.kind === 'failed' && !result.isPortBlocked
    if (isDown && areConvincing(result.failures)) this.#setOutage(path, result.problem)
    else if (isDown) this.#possibleOutages.set(path, result.problem)
    else if (result.kind !== 'inconclusive' || !this.controls.has(path)) this.#setOutage(path, null)
  }

  #setOutage(key: NetworkPath | 'no-answers', problem: LocalProblem | null): void {
    const wasInOutage = this.isInOutage
    if (key !== 'no-answers') this.#possibleOutages.delete(key)
    if (problem) this.#outages.set(key, problem)
    else this.#outages.delete(key)
    if (wasInOutage === this.isInOutage) return
    this.#resumedAt = this.#options.clock.now()
    this.listener?.onOutage(problem && this.withProxyAdvice(problem))
  }

  // This computer's clock

  /** Some systems stop the steady clock in a sleep, so the date is watched too. */
  detectSleep(): void {
    const [last, at, wall] = [this.#awake, this.#options.clock.now(), this.#options.wallNow()]
    this.#awake = { at, wall }
    const ms = Math.max(at - last.at, wall - last.wall)
    if (ms < SLEEP_MS) return
    this.sleeps.push({ from: last.at, to: at, ms })
    this.#resumedAt = at
    this.listener?.onSleep(LOCAL_PROBLEMS.slept(ms), ms)
  }

  #hasSleptSince(at: number): boolean {
    this.detectSleep()
    return (this.sleeps.at(-1)?.to ?? -Infinity) > at
  }

  /** Takes the median of the latest, since some servers' clocks are wrong. */
  #recordSkew({ host }: AnsweringEndpoint, skewMs: number): void {
    const skews = this.#skewByOwner
    const [oldest] = skews.size >= MAX_SKEWS ? skews.keys() : []
    if (oldest !== undefined) skews.delete(oldest)
    const sorted = [...skews.set(ownerOf(host), skewMs).values()].sort((a, b) => Math.abs(a) - Math.abs(b))
    this.skewMs = sorted[Math.floor((sorted.length - 1) / 2)] ?? null
  }

  // Workarounds

  disableIpv6(problem: LocalProblem): void {
    this.workarounds.isIpv6Broken = true
    this.listener?.onWorkaround(problem)
  }

  /** Looks up names like this one that do not exist. Any address that comes back is avoided from then on. */
  async findNxdomainRedirects(host: string): Promise<void> {
    if (this.#isTestingRedirects) return
    this.#isTestingRedirects = true
    const startedAt = this.#options.clock.now()
    for (const address of await this.#options.client.findNxdomainRedirects(host))
      this.workarounds.nxdomainRedirects.add(address)
    this.#reportNxdomainRedirect()
    this.redirectsTestedAt = startedAt
    this.#isTestingRedirects = false
  }

  /** Until some server has answered, it could also be a captive portal. */
  #reportNxdomainRedirect(): void {
    const [address] = this.workarounds.nxdomainRedirects
    if (address && this.hasAnswers) this.listener?.onWorkaround(LOCAL_PROBLEMS.nxdomainRedirect(address))
  }
}
