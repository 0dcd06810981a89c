import type { Clock } from '../../../shared/basics/clock.ts'
import { HOUR_MS } from '../../../shared/basics/time.ts'
import { symptomOf } from '../../diagnosis/local/doubts.ts'
import type { FailedWitness, Heard } from '../../diagnosis/local/hearing.ts'
import { scopeOf, type Way } from '../../diagnosis/local/ways.ts'
import type { Witness, Witnesses } from '../../diagnosis/local/witnesses.ts'
import type { Summons, Testimony } from '../../probe/summons.ts'

export interface Court {
  clock: Clock
  summons: Summons
  witnesses: Witnesses
  /** An answer that takes longer is late. */
  lateMs(): number
  /** Told once, as soon as it is known whether the first witness is late. */
  onFirst(isLate: boolean): void
  onSkew(witness: Witness, skewMs: number): void
}

const MOST_WITNESSES = 3

/** A witness that is not allowed, or whose certificate has run out by its own clock too, shows nothing about us. */
function isUnfit({ failure, skewMs }: Testimony): boolean {
  if (failure?.cause === 'address.private') return true
  return failure !== null && symptomOf(failure) === 'dates' && skewMs !== null && Math.abs(skewMs) < HOUR_MS
}

/**
 * Calls on one witness of a way. If it is late or fails, calls on two more, and on one of another way, which tells a
 * blocked way from a dead link.
 */
export async function hear(court: Court, way: Way): Promise<Heard> {
  const { clock, summons, witnesses } = court
  const failed: FailedWitness[] = []

  async function ask(witness: Witness, on: Way): Promise<Testimony> {
    const connect = () => (witness.isFresh ? summons.greet(witness) : summons.visit(witness))
    const testimony = await (on === 'names' ? summons.tryResolver(witness.host) : connect())
    const { failure, skewMs } = testimony
    if (skewMs !== null) court.onSkew(witness, skewMs)
    if (isUnfit(testimony)) witnesses.remove(witness)
    else if (failure && on === way && failure.cause !== 'local.out-of-sockets')
      failed.push({ witness, failure, skewMs })
    else if (!failure && !witness.isFresh && on !== 'names') witnesses.add({ ...witness, isFresh: true }, clock.now())
    return testimony
  }

  const [first, ...others] = witnesses.call(way, MOST_WITNESSES)
  if (!first) return { kind: 'void' }
  const asked = ask(first, way)
  const early = await new Promise<Testimony | null>((resolve, reject) => {
    const cancel = clock.after(court.lateMs(), () => resolve(null))
    asked.then(resolve, reject).finally(cancel)
  })
  // One that has not answered lately may be slow, or gone, by itself.
  if (first.isFresh && early?.failure?.cause !== 'local.out-of-sockets') court.onFirst(early?.failure !== null)
  if (early?.failure === null) return { kind: 'passed', hadFailures: false }

  const otherWay = witnesses.busiest(way === 'names' ? witnesses.mainScope : scopeOf(way), way)
  const [control] = otherWay ? witnesses.call(otherWay, 1) : []
  const controlled = otherWay && control ? ask(control, otherWay) : null
  controlled?.catch(() => undefined)
  if (await anyPasses([asked, ...others.map((witness) => ask(witness, way))])) {
    for (const { witness } of failed) witnesses.remove(witness, way)
    return { kind: 'passed', hadFailures: failed.length > 0 }
  }
  const { failure, skewMs = null } = (await controlled) ?? {}
  const isPartial = failure === null
  // A server may be the only witness on its own port, and this one then speaks for it.
  if (control && failure && failed.length > 0 && !isUnfit({ failure, skewMs }))
    failed.push({ witness: control, failure, skewMs })
  return failed.length > 0 ? { kind: 'failed', failed, isPartial, isStillMoving: false } : { kind: 'void' }
}

function anyPasses(asked: readonly Promise<Testimony>[]): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const heard = asked.map(async (pending) => (await pending).failure === null && resolve(true))
    Promise.all(heard).then(() => resolve(false), reject)
  })
}
