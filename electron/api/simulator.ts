import type { Handlers } from '../../shared/api/define.ts'
import type { simulatorCommands } from '../../shared/api/simulator.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import type { Context } from '../core/app/context.ts'
import { getSweepResult } from '../features/sweep/stored.ts'

export function simulatorHandlers(context: Context): Handlers<typeof simulatorCommands> {
  const running = new Map<string, AbortController>()
  const abandon = (run?: AbortController) =>
    run?.abort(
      new FedlensError('refused', 'This simulation was stopped, because a newer one started or its screen closed.'),
    )
  context.onClose(() => running.forEach((run) => abandon(run)))

  function begin(scenario: string): AbortSignal {
    abandon(running.get(scenario))
    const run = new AbortController()
    running.set(scenario, run)
    return run.signal
  }

  return {
    async 'simulator.outage'(input) {
      const signal = begin('outage')
      const { runOutage } = await import('../features/simulator/run.ts')
      return runOutage(input, signal)
    },

    async 'simulator.join'(input) {
      const signal = begin('join')
      const { runJoin } = await import('../features/simulator/run.ts')
      return runJoin(input, input.sweepId === null ? null : getSweepResult(context, input.sweepId), signal)
    },

    'simulator.abandon': ({ scenario }) => abandon(running.get(scenario)),
  }
}
