import { z } from 'zod'
import { StoredCode } from '../findings/codes.ts'

const LocalFinding = z.object({
  code: StoredCode,
  /** What is wrong and what to do, in one sentence. */
  message: z.string(),
})

/** How this computer's own network fared during a sweep. */
export const SweepNetwork = z.object({
  findings: z.array(LocalFinding),
  /** The attempts started in each second that had any, those that did not count included. */
  pace: z.array(z.object({ at: z.number(), starts: z.int().nonnegative() })),
  /** When the sweep waited for the network. `to` is null while it still does. */
  pauses: z.array(LocalFinding.extend({ from: z.number(), to: z.number().nullable() })),
})
export type SweepNetwork = z.infer<typeof SweepNetwork>

export const untroubled = (): SweepNetwork => ({ findings: [], pace: [], pauses: [] })
