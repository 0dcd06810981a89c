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

/** Told as a step begins, and again as it ends. */
export type StepListener = (step: CheckStep) => void

type EndStep = (status: CheckStep['status'], detail: string, finishedAt?: number) => void

/** What the branches of one examination share. */
interface SharedRunState {
  /** On the clock of `performance.now()`. */
  endsAt: number
  /** A name's addresses serve its `.well-known` and its federation port alike. */
  lookups: Map<string, Promise<DnsResult<string>>>
  /** Synapse refuses a second transaction from an origin while one runs, so signed requests take turns. */
  signedTurn: Promise<unknown>
  /** The connection that fetched a `.well-known` file which delegates to that very place. */
  spare: HttpSession | null
}

/** One examination of one server, or a branch of it that can be dropped without disturbing the others. */
export class ProbeRun {
  readonly network: MatrixNetwork
  readonly server: ServerName
  readonly depth: Depth
  readonly steps: CheckStep[] = []
  readonly #onStep: StepListener | undefined
  readonly #common: SharedRunState
  #isDropped = false

  constructor(
    network: MatrixNetwork,
    server: ServerName,
    depth: Depth,
    onStep?: StepListener,
    common?: SharedRunState,
  ) {
    this.network = network
    this.server = server
    this.depth = depth
    this.#onStep = onStep
    // A quick one takes its steps one after another, and each has its own timeout.
    const limitMs = depth === 'quick' ? Infinity : LIMIT_MS * Math.max(1, network.timeoutMs / USUAL_TIMEOUT_MS)
    this.#common = common ?? {
      endsAt: performance.now() + limitMs,
      lookups: new Map(),
      signedTurn: Promise.resolve(),
      spare: null,
    }
  }

  branch(): ProbeRun {
    return new ProbeRun(this.network, this.server, this.depth, this.#onStep, this.#common)
  }

  /** It begins nothing more. What it has under way ends by its own timeouts, or with the network. */
  cancel(): void {
    this.#isDropped = true
  }

  get isOver(): boolean {
    return this.#isDropped || this.network.isClosed || performance.now() >= this.#common.endsAt
  }

  /** How long to wait for something that the verdict can do without. */
  get optionalTimeoutMs(): number {
    return this.network.timeoutMs / 3
  }

  /** Begins a step, and returns the function that ends it. */
  begin(name: CheckStep['name'], subject: string, startedAt = this.network.now()): EndStep {
    const step: CheckStep = { name, subject, startedAt, finishedAt: startedAt, status: 'running', detail: '' }
    const tell = () => this.#isDropped || this.#onStep?.(step)
    this.steps.push(step)
    tell()
    return (status, detail, finishedAt = this.network.now()) => {
      Object.assign(step, { status, detail, finishedAt })
      tell()
    }
  }

  /** The work's result, or `late` once the whole examination is out of time. */
  withDeadline<Value, const Late>(work: Promise<Value>, late: Late): Promise<Value | Late> {
    const leftMs = this.#common.endsAt - performance.now()
    return leftMs === Infinity ? work : withTimeout(Math.max(0, leftMs), work, late)
  }

  /** The result of work that the verdict can do without, or null. */
  optional<Value>(work: Promise<Value>): Promise<Value | null> {
    return this.withDeadline(withTimeout(this.optionalTimeoutMs, work, null), null)
  }

  routesTo(place: HostPort): Promise<RouteLookup> {
    const { lookups } = this.#common
    const lookUp = (host: string) => {
      const lookup = lookups.get(host) ?? this.network.dns.addresses(host)
      lookups.set(host, lookup)
      return lookup
    }
    const late = failure('dns.failure', `${place.host} did not resolve ${OUT_OF_TIME}.`)
    return this.withDeadline(findRoutes(this.network, place, lookUp), late)
  }

  /** Keeps a session for `takeSpare`, in place of any earlier one. */
  keepSpare(session: HttpSession | null): void {
    this.#common.spare?.close()
    this.#common.spare = session
  }

  /** The kept session, if it is open to one of these routes under this name. */
  takeSpare(tlsName: string, routes: readonly ConnectRoute[]): HttpSession | null {
    const { spare } = this.#common
    if (spare?.tlsName !== tlsName || spare.connection.socket.destroyed) return null
    const { address, port } = spare.connection.route
    if (!routes.some((route) => route.address === address && route.port === port)) return null
    this.#common.spare = null
    return spare
  }

  queueSigned<Value>(work: () => Promise<Value>): Promise<Value> {
    const done = this.#common.signedTurn.then(work)
    this.#common.signedTurn = done
    return done
  }
}
