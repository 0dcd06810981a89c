import { create } from 'zustand'
import type { JoinInput, OutageInput, Remedy } from '../../../shared/api/simulator.ts'
import { JOIN_DEFAULTS, OUTAGE_DEFAULTS } from '../../../shared/simulator/scenarios.ts'

interface SimulatorState {
  outage: OutageInput
  join: JoinInput
  remedy: Remedy
}

/** The inputs that were last simulated. They outlive a visit to another screen. */
export const useSimulator = create<SimulatorState>(() => ({
  outage: OUTAGE_DEFAULTS,
  join: JOIN_DEFAULTS,
  remedy: 'none',
}))
