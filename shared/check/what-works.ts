import { Capabilities, type Capability, type CapabilityStatus } from './capabilities.ts'
import type { CheckReport } from './report.ts'

export const WHAT_WORKS = 'What works'

const CAPABILITIES: Record<Capability, { label: string; about: string }> = {
  messages: { label: 'Messages', about: 'Others sending it messages' },
  joins: { label: 'Joins', about: 'Others joining its rooms' },
  invites: { label: 'Invites', about: 'Others inviting its users' },
  encryption: { label: 'Encryption', about: "Others reaching its users' devices" },
  media: { label: 'Media', about: 'Others loading its images and files' },
  outbound: { label: 'Outbound', about: 'Its own requests to others' },
}

export interface CapabilityRow {
  label: string
  about: string
  /** As the path names it, so that both have the same mark and colour. */
  state: 'ok' | 'failed' | 'unknown'
  word: string
}

const LOOKS: Record<CapabilityStatus, Pick<CapabilityRow, 'state' | 'word'>> = {
  ok: { state: 'ok', word: 'OK' },
  broken: { state: 'failed', word: 'Broken' },
  unknown: { state: 'unknown', word: 'Unknown' },
}

function rowOf(capability: Capability, status: CapabilityStatus): CapabilityRow {
  const row = { ...CAPABILITIES[capability], ...LOOKS[status] }
  // The way in is tried, and may give no clear answer. The way out cannot be tried from outside.
  return capability === 'outbound' && status === 'unknown' ? { ...row, word: 'Not tested' } : row
}

/** The capabilities in the words that the terminal, the Markdown and the window share. */
export function whatWorks(capabilities: Capabilities): CapabilityRow[] {
  return Capabilities.keyof().options.map((capability) => rowOf(capability, capabilities[capability]))
}

interface Reach {
  note: string
  offersThorough: boolean
}

/** How far a check went. Null for an ordinary one that fails, where the next step is the fix and not a further test. */
export function reachOf({ depth, verdict }: Pick<CheckReport, 'depth' | 'verdict'>): Reach | null {
  if (depth === 'thorough')
    return {
      note: 'This was a thorough check, which also tries large uploads and content filters.',
      offersThorough: false,
    }
  if (verdict === 'failing') return null
  return { note: 'Large uploads and content filters were not tested.', offersThorough: true }
}
