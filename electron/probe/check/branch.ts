import type { CheckStep } from '../../../shared/check/report.ts'
import type { HostPort } from '../../net/connect-to.ts'
import { within } from '../../net/deadline.ts'
import { failure } from '../../net/failure.ts'
import type { MatrixNetwork } from '../matrix-network.ts'
import { findRoutes, type Routes } from '../../net/routes.ts'

export const OUT_OF_TIME = 'before the check ran out of time'

/** What the branches of one check share. */
export interface Run {
  /** On the clock of `performance.now()`. */
  endsAt: number
  onChange: () => void
  /** Synapse refuses a second transaction from an origin while one runs, so signed requests take turns. */
  signedTurn: Promise<unknown>
}

type EndStep = (status: CheckStep['status'], detail: string, finishedAt?: number) => void

/** A line of inquiry with a network of its own, so that it can be dropped without disturbing the others. */
export class Branch {
  readonly network: MatrixNetwork
  readonly steps: CheckStep[] = []
  readonly #run: Run

  constructor(network: MatrixNetwork, run: Run) {
    this.network = network
    this.#run = run
  }

  /** How long to wait for something that the verdict can do without. */
  get patienceMs(): number {
    return this.network.timeoutMs / 3
  }

  /** Begins a step, and returns the function that ends it. */
  begin(name: CheckStep['name'], subject: string, startedAt = this.network.now()): EndStep {
    const step: CheckStep = { name, subject, startedAt, finishedAt: startedAt, status: 'running', detail: '' }
    this.steps.push(step)
    this.#run.onChange()
    return (status, detail, finishedAt = this.network.now()) => {
      Object.assign(step, { status, detail, finishedAt })
      this.#run.onChange()
    }
  }

  /** The work's result, or `late` once the whole check is out of time. */
  limit<Value, const Late>(work: Promise<Value>, late: Late): Promise<Value | Late> {
    return within(Math.max(0, this.#run.endsAt - performance.now()), work, late)
  }

  routesTo(place: HostPort): Promise<Routes> {
    return this.limit(
      findRoutes(this.network, place),
      failure('dns.failure', `${place.host} did not resolve ${OUT_OF_TIME}.`),
    )
  }

  inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    const done = this.#run.signedTurn.then(work)
    this.#run.signedTurn = done
    return done
  }
}
