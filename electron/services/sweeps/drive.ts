import type { Clock } from '../../../shared/basics/clock.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { FinalRuling } from '../../diagnosis/local/claim.ts'
import type { Suspicion } from '../../diagnosis/local/suspicion.ts'
import type { Part } from '../../diagnosis/local/strain.ts'
import { TROUBLES, type Trouble } from '../../diagnosis/local/troubles.ts'
import type { Lookout } from '../local/lookout.ts'
import { Pacer, type Fate, type Pace } from './pacer.ts'
import { Window } from './window.ts'

export interface Errand<Item, Outcome> {
  /** In the order to start them. */
  items: readonly Item[]
  attempt(item: Item): Promise<Outcome>
  /** Each item is settled or abandoned once, unless the drive is stopped. */
  settle(item: Item, outcome: Outcome, ruling: FinalRuling): void
  abandon(item: Item, trouble: Trouble): void
  requeued(item: Item): void
  /** Something is wrong with this network. */
  troubled(trouble: Trouble): void
  /** A pause began this long ago, or with null has ended. */
  paused(trouble: Trouble | null, agoMs: number): void
}

export interface Driving {
  finished: Promise<void>
  stop(): void
}

/** How long an outage is waited out: one minute is a rate limit's usual span. Where nothing has ever answered, less. */
const PATIENCE_MS = { usual: 75 * SECOND_MS, fromTheStart: 30 * SECOND_MS, shortList: 8 * SECOND_MS }
/** A hiccup makes the window shrink once or twice, and is no finding. */
const OVERLOAD = { cuts: 3, withinMs: 20 * SECOND_MS }

function patienceFor({ code }: Trouble, lookout: Lookout): number {
  if (code === 'local.clock') return 0
  if (lookout.surveyor.hasAnswers) return PATIENCE_MS.usual
  return lookout.isLongList ? PATIENCE_MS.fromTheStart : PATIENCE_MS.shortList
}

/** Takes every item to a verdict that this computer's own network cannot explain, at the pace that the network bears. */
export function drive<Item extends { server: string }, Outcome extends { suspicion: Suspicion }>(
  errand: Errand<Item, Outcome>,
  lookout: Lookout,
  { clock, scale, ...pace }: Pace & { clock: Clock; scale: number },
): Driving {
  const unsettled = new Set(errand.items)
  const window = new Window(clock.now(), scale)
  let cuts: Record<Part, number[]> = { link: [], resolver: [] }
  const state = { outage: null as Trouble | null, isOver: false, cancelPatience: () => undefined as unknown }

  async function attempt(item: Item, landed: () => void): Promise<Fate> {
    const rule = lookout.open(item.server)
    const outcome = await errand.attempt(item)
    // Sockets come back as the others finish, so this does not count as a try.
    const isCramped = outcome.suspicion.own?.code === 'local.out-of-sockets' && pacer.inFlight > 1
    const pending = isCramped || state.isOver ? null : rule(outcome.suspicion)
    landed()
    const ruling = await pending
    if (state.isOver) return 'settled'
    if (!ruling || ruling.kind === 'again') {
      errand.requeued(item)
      return ruling ? 'again' : 'out-of-sockets'
    }
    if (ruling.kind === 'local') errand.troubled(ruling.trouble)
    unsettled.delete(item)
    errand.settle(item, outcome, ruling)
    return 'settled'
  }

  function stop(): void {
    state.isOver = true
    state.cancelPatience()
    pacer.stop()
  }

  function waitOut(trouble: Trouble): void {
    state.cancelPatience()
    state.cancelPatience = clock.after(patienceFor(trouble, lookout), () => {
      errand.troubled(trouble)
      for (const item of unsettled) errand.abandon(item, trouble)
      stop()
    })
  }

  lookout.listener = {
    onOutage(trouble) {
      const ended = state.outage
      state.outage = trouble
      cuts = { link: [], resolver: [] }
      state.cancelPatience()
      if (trouble) waitOut(trouble)
      else window.restart(clock.now())
      if (ended) errand.troubled(ended)
      errand.paused(trouble, 0)
      pacer.setPaused(trouble !== null)
    },
    onSleep(trouble, ms) {
      errand.troubled(trouble)
      if (state.outage) {
        waitOut(state.outage)
      } else {
        errand.paused(trouble, ms)
        errand.paused(null, 0)
        window.restart(clock.now())
      }
    },
    onGauge(gauge, isLate) {
      const part = state.outage ? null : window.hear(gauge, isLate, clock.now())
      if (!part) return
      cuts[part] = [...cuts[part].filter((at) => clock.now() - at < OVERLOAD.withinMs), clock.now()]
      if (cuts[part].length < OVERLOAD.cuts) return
      lookout.overloaded(part)
      errand.troubled(part === 'link' ? TROUBLES.congested() : TROUBLES.slowResolver())
    },
    onQuirk: (trouble) => errand.troubled(trouble),
  }

  const pacer = new Pacer({ items: errand.items, attempt, drained: () => lookout.drain() }, pace, window, clock)
  if (errand.items.length === 0) stop()
  return { finished: pacer.finished.finally(stop), stop }
}
