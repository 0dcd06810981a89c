import { causeLabel } from '../../check/causes.ts'
import { isSettled, PHASES, type CellState, type Frame } from './frame.ts'
import { hintVerdict, releaseOf, type HintVerdict } from './tallies.ts'
import type { Track } from './timeline.ts'

/** What a click on a counter, the legend or a bar picks out. */
export type Highlight =
  | { by: 'state'; value: CellState | 'in-flight' }
  | { by: 'hint'; value: HintVerdict }
  | { by: 'cause' | 'software' | 'release'; value: string }

export interface Filter {
  /** Part of a name, or of a cause. */
  search: string
  highlight: Highlight | null
}

/** The tracks that a filter picks at a frame's instant; the timeline's own array if it picks all. */
export function filterTracks(frame: Frame, { search, highlight }: Filter): Track[] {
  const text = search.trim().toLowerCase()
  if (!text && !highlight) return frame.timeline.tracks

  const causesFound = new Map<string, boolean>()
  function hasText(track: Track): boolean {
    const { server, cause } = track.destination
    if (server.toLowerCase().includes(text)) return true
    if (cause === null || !isSettled(track, frame)) return false
    const found = causesFound.get(cause) ?? `${cause} ${causeLabel(cause)}`.toLowerCase().includes(text)
    causesFound.set(cause, found)
    return found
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
    case 'software':
      return destination.software?.name === value
    case 'release':
      return releaseOf(destination) === value
  }
}
