import { setImmediate } from 'node:timers/promises'
import type { JoinInput, JoinResult, OutageInput, OutageResult } from '../../../shared/api/simulator.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { Context } from '../../core/app/context.ts'
import { sweepStore } from '../../core/store/sweeps.ts'
import { inventRoom, roomOfSweep, simulateJoin, type SimulatedRoom } from './join.ts'
import { simulateOutage } from './outage.ts'
import type { Simulation } from './statistics.ts'

/** How long a simulation keeps the event loop before it lets the window, sweeps and watches have a turn. */
const SLICE_MS = 8

export function runOutage(input: OutageInput, signal?: AbortSignal): Promise<OutageResult> {
  return inSlices(simulateOutage(input), signal)
}

export function runJoin(input: JoinInput, room = inventRoom(input), signal?: AbortSignal): Promise<JoinResult> {
  return inSlices(simulateJoin(input, room), signal)
}

export function recordedRoom(context: Context, sweepId: number): SimulatedRoom {
  const sweeps = context.use(sweepStore)
  const stored = sweeps.get(sweepId)
  if (!stored) throw new FedlensError('not-found', `There is no sweep ${sweepId}. "fedlens sweeps list" shows them.`)
  const room = roomOfSweep(sweeps.destinations(sweepId))
  if (stored.sweep.realm === 'demo') room.notices.unshift('The sweep is demo data.')
  return room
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
