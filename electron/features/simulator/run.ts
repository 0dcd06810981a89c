import { setImmediate } from 'node:timers/promises'
import type { JoinInput, JoinResult, OutageInput, OutageResult } from '../../../shared/api/simulator.ts'
import type { SweepResult } from '../../../shared/sweep/sweep.ts'
import { simulateJoin } from './join.ts'
import { simulateOutage } from './outage.ts'
import { inventRoom, roomOfSweep } from './room.ts'
import type { Simulation } from './statistics.ts'

/** How long a simulation keeps the event loop before it lets the window, sweeps and watches have a turn. */
const SLICE_MS = 8

export function runOutage(input: OutageInput, signal?: AbortSignal): Promise<OutageResult> {
  return inSlices(simulateOutage(input), signal)
}

/** With no sweep, the room is generated. */
export function runJoin(input: JoinInput, swept: SweepResult | null = null, signal?: AbortSignal): Promise<JoinResult> {
  return inSlices(simulateJoin(input, swept ? roomOfSweep(swept, input) : inventRoom(input)), signal)
}

async function inSlices<Result>(simulation: Simulation<Result>, signal?: AbortSignal): Promise<Result> {
  let pauseAt = performance.now() + SLICE_MS
  for (let step = simulation.next(); ; step = simulation.next()) {
    if (step.done) return step.value
    if (performance.now() < pauseAt) continue
    await setImmediate()
    signal?.throwIfAborted()
    pauseAt = performance.now() + SLICE_MS
  }
}
