import { searchTermOf } from '../../basics/search.ts'
import { titleOfCode, type StoredCode } from '../../findings/codes.ts'
import { isSettled, PHASES, type CellState, type Frame } from './frame.ts'
import { hintVerdict, releaseOf, type HintVerdict } from './tallies.ts'
import type { Track } from './timeline.ts'

/** What a click on a counter, the legend or a bar picks out. */
export type Highlight =
  | { by: 'state'; value: CellState | 'in-flight' }
  | { by: 'hint'; value: HintVerdict }
  | { by: 'cause' | 'finding'; value: StoredCode }
  | { by: 'software' | 'release'; value: string }

export interface Filter {
  /** Part of a name, a cause or a finding, or an ID or a link. */
  search: string
  highlight: Highlight | null
}

/** The tracks that a filter picks at a frame's instant; the timeline's own array if it picks all. */
export function filterTracks(frame: Frame, { search, highlight }: Filter): Track[] {
  const text = searchTermOf(search)
  if (!text && !highlight) return frame.timeline.tracks

  const codesFound = new Map<string, boolean>()
  function isFound(code: StoredCode): boolean {
    const found = codesFound.get(code) ?? `${code} ${titleOfCode(code)}`.toLowerCase().includes(text)
    codesFound.set(code, found)
    return found
  }
  function hasText(track: Track): boolean {
    const { server, cause, findings } = track.destination
    if (server.toLowerCase().includes(text)) return true
    return isSettled(track, frame) && ((cause !== null && isFound(cause)) || findings.some(isFound))
  }
  return frame.timeline.tracks.filter(
    (track) => (!highlight || isHighlighted(track, frame, highlight)) && (!text || hasText(track)),
  )
}

function isHighlighted(track: Track, frame: Frame, { by, value }: Highlight): boolean {
  const { destination } = track
  if (by === 'state') {
    const state = frame.states[destination.order]
    return value === 'in-flight' ? PHASES.some((phase) => phase === state) : state === value
  }
  if (!isSettled(track, frame)) return false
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
