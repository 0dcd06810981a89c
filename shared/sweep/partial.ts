import { formatCount, listOf, plural } from '../basics/text.ts'
import type { Sweep, SweepDestination } from './sweep.ts'

export const wasTried = ({ outcome }: SweepDestination) => outcome !== 'deferred' && outcome !== 'not-tried'

/** A partial sweep has not tried every server, so neither how many are live nor how long they all take is known. */
export function isPartial({ status, counts }: Sweep): boolean {
  return status !== 'finished' || counts.deferred + counts['not-tried'] > 0
}

/** A running sweep is partial too, but may yet be whole. */
export const endedPartial = (sweep: Sweep) => sweep.status !== 'running' && isPartial(sweep)

/** Why a sweep is partial, to follow a subject: "was cancelled and did not try 2 of 3 servers". */
export function whyPartial({ status, counts, total }: Sweep): string {
  if (status === 'running') return 'is still running'
  const share = (count: number) => `${formatCount(count)} of ${plural(total, 'server')}`
  const reasons = [
    status !== 'finished' && `was ${status}`,
    counts.deferred > 0 && `deferred ${share(counts.deferred)}`,
    counts['not-tried'] > 0 && `did not try ${share(counts['not-tried'])}`,
  ]
  return listOf(reasons.filter((reason) => reason !== false))
}

export const NONE_DUE = 'No server was due, so none was tried.'

export const partialSentence = (sweep: Sweep) => `This sweep is partial: it ${whyPartial(sweep)}.`
