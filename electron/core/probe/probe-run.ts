import type { ServerName } from '../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { CheckStep, Depth } from '../../../shared/check/result.ts'
import type { HostPort } from '../net/connect-to.ts'
import type { DnsResult } from '../net/dns.ts'
import { failure } from '../net/failure.ts'
import { findRoutes, type ConnectRoute, type RouteLookup } from '../net/routes.ts'
import type { HttpSession } from '../net/session.ts'
import { withTimeout } from '../net/timeout.ts'
import type { MatrixNetwork } from './matrix-network.ts'

export const OUT_OF_TIME = 'before the check ran out of time'

/** With start-up and storing, a check ends within 30 s. A longer step timeout stretches this in proportion. */
const LIMIT_MS = 27 * SECOND_MS
const USUAL_TIMEOUT_MS = 10 * SECOND_MS

/** Called when a step begins, and again when it ends. */
export type StepListener = (step: CheckStep) => void

type EndStep = (status: CheckStep['status'], detail: string, finishedAt?: number) => void

/** What the branches of one run share. */
interface SharedRunState {
  /** On the clock of `performance.now()`. */
  endsAt: number
  /** A name's addresses serve its `.well-known` and its federation port alike. */
  lookups: Map<string, Promise<DnsResult<string>>>
  /** Synapse refuses a second transaction from an origin while one runs, so signed requests are queued. */
  lastSigned: Promise<unknown>
  /** The connection that fetched `.well-known`, if the file delegates to the same host and port. */
  spare: HttpSession | null
}

/** One probe of one server, or a branch of it that can be cancelled without affecting the others. */
export class ProbeRun {
  readonly network: MatrixNetwork
  readonly server: ServerName
  readonly depth: Depth
  readonly steps: CheckStep[] = []
  readonly #onStep: StepListener | undefined
  readonly #shared: SharedRunState
  #isCancelled = false

  constructor(
    network: MatrixNetwork,
    server: ServerName,
    depth: Depth,
    onStep?: StepListener,
    shared?: SharedRunState,
  ) {
    this.network = network
    this.server = server
    this.depth = depth
    this.#onStep = onStep
    // A quick probe runs its steps in sequence, and each has its own timeout.
    const limitMs = depth === 'quick' ? Infinity : LIMIT_MS * Math.max(1, network.timeoutMs / USUAL_TIMEOUT_MS)
    this.#shared = shared ?? {
      endsAt: performance.now() + limitMs,
      lookups: new Map(),
      lastSigned: Promise.resolve(),
      spare: null,
    }
  }

  branch(): ProbeRun {
    return new ProbeRun(this.network, this.server, this.depth, this.#onStep, this.#shared)
  }

  /** Starts nothing more. Work in flight ends at its own timeout, or when the network closes. */
  cancel(): void {
    this.#isCancelled = true
  }

  get isOver(): boolean {
    return this.#isCancelled || this.network.isClosed || performance.now() >= this.#shared.endsAt
  }

  /** How long to wait for something that the verdict can do without. */
  get optionalTimeoutMs(): number {
    return this.network.timeoutMs / 3
  }

  /** Begins a step, and returns the function that ends it. */
  begin(name: CheckStep['name'], subject: string, startedAt = this.network.now()): EndStep {
    const step: CheckStep = { name, subject, startedAt, finishedAt: startedAt, status: 'running', detail: '' }
    const notify = () => this.#isCancelled || this.#onStep?.(step)
    this.steps.push(step)
    notify()
    return (status, detail, finishedAt = this.network.now()) => {
      Object.assign(step, { status, detail, finishedAt })
      notify()
    }
  }

  /** The work's result, or `late` once the whole run is out of time. */
  withDeadline<Value, const Late>(work: Promise<Value>, late: Late): Promise<Value | Late> {
    const leftMs = this.#shared.endsAt - performance.now()
    return leftMs === Infinity ? work : withTimeout(Math.max(0, leftMs), work, late)
  }

  /** The result of work that the verdict can do without, or null. */
  optional<Value>(work: Promise<Value>): Promise<Value | null> {
    return this.withDeadline(withTimeout(this.optionalTimeoutMs, work, null), null)
  }

  routesTo(hostPort: HostPort): Promise<RouteLookup> {
    const { lookups } = this.#shared
    const lookUp = (host: string) => {
      const lookup = lookups.get(host) ?? this.network.dns.addresses(host)
      lookups.set(host, lookup)
      return lookup
    }
    const late = failure('dns.failure', `${hostPort.host} did not resolve ${OUT_OF_TIME}.`)
    return this.withDeadline(findRoutes(this.network, hostPort, lookUp), late)
  }

  /** Keeps a session for `takeSpare`, in place of any earlier one. */
  keepSpare(session: HttpSession | null): void {
    this.#shared.spare?.close()
    this.#shared.spare = session
  }

  /** The kept session, if it is open to one of these routes under this name. */
  takeSpare(tlsName: string, routes: readonly ConnectRoute[]): HttpSession | null {
    const { spare } = this.#shared
    if (spare?.tlsName !== tlsName || spare.connection.socket.destroyed) return null
    const { address, port } = spare.connection.route
    if (!routes.some((route) => route.address === address && route.port === port)) return null
    this.#shared.spare = null
    return spare
  }

  queueSigned<Value>(work: () => Promise<Value>): Promise<Value> {
    const done = this.#shared.lastSigned.then(work)
    this.#shared.lastSigned = done
    return done
  }
}
