import { FedlensError } from '../../../shared/basics/errors.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import type { SynapseSettings } from '../../../shared/simulator/synapse-settings.ts'

const WHY =
  'MSC4136 forbids linear retries, because every server in a room would keep hammering a dead one at a steady pace.'

/** MSC4136: servers "MUST NOT retry linearly". */
export function assertGeometric({ minMs, multiplier, maxMs }: SynapseSettings): void {
  if (!(minMs > 0)) refuse('A first interval of 0 stays 0 however often it is multiplied.', 'Give one above 0.')
  if (!(multiplier > 1)) {
    refuse(`A multiplier of ${multiplier} is a linear policy: the interval does not grow.`, 'Give one above 1.')
  }
  if (!(maxMs > minMs)) {
    refuse(
      `A longest interval of ${formatDuration(maxMs)} is a linear policy: the first is already ${formatDuration(minMs)}, so it cannot grow.`,
      'Make the longest interval longer than the first.',
    )
  }
}

function refuse(problem: string, nextStep: string): never {
  throw new FedlensError('invalid-input', `${problem} ${WHY} ${nextStep}`)
}
