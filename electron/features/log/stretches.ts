import { REACH, type Reach } from './incident.ts'
import { A_WHILE, type Moment } from './moment.ts'
import type { Outage, Peer } from './rule.ts'
import type { Stretch } from './seen.ts'

/** The fewest servers that make a pattern. */
export const MANY = 3
/** Connections that are kept alive outlast a dead resolver, so a few servers go on working in an outage. */
export const FAILING_PER_WORKING = 4

type Progress = Outage['stopsAt']

/** Whether a request that got this far, or that failed otherwise at the same address, shows that there is no such outage. */
function disproves(progress: Progress, { stopsAt }: Outage): boolean {
  if (progress === 'inbound' || stopsAt === 'inbound') return progress === stopsAt
  return progress > stopsAt || (progress === REACH.address && stopsAt === REACH.address)
}

/** The servers that worked lately. */
class Lately {
  #now = new Set<Peer>()
  #before = 0
  #since = 0

  add(peer: Peer, moment: Moment): void {
    if (Math.abs(moment - this.#since) > A_WHILE) {
      this.#before = this.#now.size
      this.#now = new Set()
      this.#since = moment
    }
    this.#now.add(peer)
  }

  get count(): number {
    return Math.max(this.#before, this.#now.size)
  }
}

/** Follows a log in its order, and keeps each run of like failures that is not broken by servers that work. */
export class Stretches {
  readonly #ended: Stretch[] = []
  readonly #open = new Map<Outage, Stretch & { working: Set<Peer> }>()
  readonly #answering = new Lately()
  readonly #sending = new Lately()

  /** A request failed as it would in this outage. */
  addFailure(outage: Outage, peer: Peer, moment: Moment): void {
    const stretch = this.#open.get(outage)
    if (stretch) {
      stretch.peers.add(peer)
      stretch.from = Math.min(stretch.from, moment)
      stretch.to = Math.max(stretch.to, moment)
      return
    }
    const { count } = outage.stopsAt === 'inbound' ? this.#sending : this.#answering
    const peers = new Set([peer])
    this.#open.set(outage, { outage, peers, from: moment, to: moment, workingBefore: count, working: new Set() })
  }

  /** A request got this far, or one that came in was verified. `despite` is the outage that it counts towards. */
  addProgress(progress: Reach | 'inbound', peer: Peer, moment: Moment, despite?: Outage): void {
    if (progress === 'inbound') this.#sending.add(peer, moment)
    else if (progress >= REACH.answer) this.#answering.add(peer, moment)

    for (const stretch of this.#open.values()) {
      if (stretch.outage === despite || !disproves(progress, stretch.outage)) continue
      if (stretch.working.add(peer).size * FAILING_PER_WORKING <= stretch.peers.size) continue
      this.#open.delete(stretch.outage)
      if (stretch.peers.size >= MANY) this.#ended.push(stretch)
    }
  }

  list(): Stretch[] {
    return [...this.#ended, ...this.#open.values()].filter(({ peers }) => peers.size >= MANY)
  }
}
