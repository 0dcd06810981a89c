import { searchTermOf } from '../basics/server-name.ts'
import { titleOfCode, type StoredCode } from '../findings/codes.ts'
import { isSettled, PHASES, type CellState, type SweepFrame } from './frame.ts'
import { hintVerdict, releaseOf, type HintVerdict } from './tallies.ts'
import type { TimelineEntry } from './timeline.ts'

/** What a click on a counter, the legend or a bar picks out. */
export type Highlight =
  | { by: 'state'; value: CellState | 'in-flight' }
  | { by: 'hint'; value: HintVerdict }
  | { by: 'cause' | 'finding'; value: StoredCode }
  | { by: 'software' | 'release'; value: string }

export interface SweepFilter {
  /** Part of a name, a cause or a finding, or an ID or a link. */
  search: string
  highlight: Highlight | null
}

/** The entries that a filter picks at a frame's instant; the timeline's own array if it picks all. */
export function filterEntries(frame: SweepFrame, { search, highlight }: SweepFilter): TimelineEntry[] {
  const text = searchTermOf(search)
  if (!text && !highlight) return frame.timeline.entries

  const codesFound = new Map<string, boolean>()
  function isFound(code: StoredCode): boolean {
    const found = codesFound.get(code) ?? `${code} ${titleOfCode(code)}`.toLowerCase().includes(text)
    codesFound.set(code, found)
    return found
  }
  function hasText(entry: TimelineEntry): boolean {
    const { server, cause, findings } = entry.destination
    if (server.toLowerCase().includes(text)) return true
    return isSettled(entry, frame) && ((cause !== null && isFound(cause)) || findings.some(isFound))
  }
  return frame.timeline.entries.filter(
    (entry) => (!highlight || isHighlighted(entry, frame, highlight)) && (!text || hasText(entry)),
  )
}

function isHighlighted(entry: TimelineEntry, frame: SweepFrame, { by, value }: Highlight): boolean {
  const { destination } = entry
  if (by === 'state') {
    const state = frame.states[destination.order]
    return value === 'in-flight' ? PHASES.some((phase) => phase === state) : state === value
  }
  if (!isSettled(entry, frame)) return false
  switch (by) {
    case 'hint':
      return hintVerdict(destination) === value
    case 'cause':
      return destination.cause === value
    case 'finding':
      return destination.findings.includes(value)
    case 'software':
      return destination.software?.name === value
    case 'release':
      return releaseOf(destination) === value
  }
}
