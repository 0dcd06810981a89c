import { gateOf, isEntrance, isLast, type Gate } from './gates.ts'
import type { Joining } from './observe/observations.ts'

type End =
  /** A server with the room gives its answer; or none could vouch for the user, as this one said. */
  | { kind: 'entrance' | 'unvouched'; gate: Gate }
  /** It gets to no server with the room; or it may yet, at one that did not tell or was not tried. */
  | { kind: 'stranded' | 'open' }

/** The way that a real join would take. */
export interface Path {
  /** The servers that it tries, in order. */
  gates: Gate[]
  end: End
  /** How many given servers it never gets to. */
  unreached: number
  /** Tested, though the join does not get to them. */
  spare: Gate[]
  untested: string[]
}

function endOf(gates: Gate[], last: Gate | undefined, hasMore: boolean): End {
  if (last) return isEntrance(last) ? { kind: 'entrance', gate: last } : { kind: 'stranded' }
  const unable = gates.find(({ meets }) => meets === 'cannot-authorise')
  if (unable) return { kind: 'unvouched', gate: unable }
  return { kind: hasMore || gates.some(({ meets }) => meets === 'unclear') ? 'open' : 'stranded' }
}

export function pathOf({ stops, untried, others }: Joining): Path {
  const tried = stops.map(gateOf)
  const last = tried.find(isLast)
  const gates = last ? tried.slice(0, tried.indexOf(last) + 1) : tried
  return {
    gates,
    end: endOf(gates, last, untried.length > 0),
    unreached: tried.length - gates.length + untried.length,
    spare: [...tried.slice(gates.length), ...others.map(gateOf)],
    untested: untried.filter((name) => !others.some(({ server }) => server === name)),
  }
}
