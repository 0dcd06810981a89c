import { searchTermOf } from '../basics/server-name.ts'
import { titleOfCode, type StoredCode } from '../findings/codes.ts'
import { CHANGE_LABELS, type ComparedOutcome, type ServerChange } from './compare.ts'
import { CELL_STATES, isSettled, PHASES, type CellState, type SweepFrame } from './frame.ts'
import { hintVerdict, releaseOf, type HintVerdict } from './tallies.ts'
import type { TimelineEntry } from './timeline.ts'

/** What a click on a counter, the legend or a bar picks out. */
export type Highlight =
  | { by: 'state'; value: CellState | 'in-flight' }
  | { by: 'hint'; value: HintVerdict }
  | { by: 'cause' | 'finding'; value: StoredCode }
  | { by: 'software' | 'release'; value: string }

export interface SweepFilter {
  /** Part of a name, a state, a cause, a finding or a software version; or an ID or a link. */
  search: string
  highlight: Highlight | null
}

/** Tests of what was typed against each kind of text that a row shows. */
function matcherFor(search: string) {
  const [name, words] = [searchTermOf(search), search.trim().toLowerCase()]
  const hasWords = (text: string) => text.toLowerCase().includes(words)
  // From the start, so that "reachable" does not find the unreachable.
  const states = new Set(CELL_STATES.filter((state) => state.replace('-', ' ').startsWith(words.replace('-', ' '))))
  const codes = new Map<StoredCode, boolean>()
  return {
    words: hasWords,
    server: (server: string) => server.toLowerCase().includes(name),
    state: (state: CellState) => states.has(state),
    code(code: StoredCode | null): boolean {
      if (code === null) return false
      const isFound = codes.get(code) ?? hasWords(`${code} ${titleOfCode(code)}`)
      codes.set(code, isFound)
      return isFound
    },
  }
}

export function filterChanges(changes: readonly ServerChange[], search: string): ServerChange[] {
  const matches = matcherFor(search)
  const shows = (result: ComparedOutcome | null) =>
    result !== null && (matches.state(result.outcome) || matches.code(result.cause))
  return changes.filter(
    ({ server, change, before, after }) =>
      matches.server(server) || matches.words(CHANGE_LABELS[change]) || shows(before) || shows(after),
  )
}

/** The entries that a filter picks at a frame's instant; the timeline's own array if it picks all. */
export function filterEntries(frame: SweepFrame, { search, highlight }: SweepFilter): TimelineEntry[] {
  const text = search.trim()
  if (!text && !highlight) return frame.timeline.entries

  const matches = matcherFor(text)
  function hasText(entry: TimelineEntry): boolean {
    const { server, order, cause, lastCause, findings, software } = entry.destination
    if (matches.server(server) || matches.state(frame.states[order] ?? 'queued')) return true
    if (!isSettled(entry, frame)) return false
    if (software && matches.words(`${software.name} ${software.version}`)) return true
    return matches.code(cause) || matches.code(lastCause) || findings.some((code) => matches.code(code))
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
