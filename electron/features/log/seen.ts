import type { Moment } from './moment.ts'
import type { Outage, Peer } from './rule.ts'

/** Failures of one kind at several servers, with hardly anything getting further meanwhile. */
export interface Stretch {
  outage: Outage
  peers: Set<Peer>
  from: Moment
  to: Moment
  /** How many servers were in working order just before. */
  workingBefore: number
}

/** What was read, whatever it said. */
export interface Coverage {
  /** The files with warnings or errors and no line of a lower level. A lone file has no name. */
  quietFiles: (string | null)[]
  /** The workers that name themselves. */
  workers: string[]
  hasSent: boolean
  hasReceived: boolean
  /** Requests refused for having no signature, of which the log does not say who sent them. */
  unsigned: number
}

export interface LogObservations {
  /** The name of the server that wrote the log, where a line shows it. */
  own: string | null
  peers: Peer[]
  stretches: Stretch[]
  /** Its level leaves out the requests that work. */
  hidesSuccesses: boolean
  /** When each room was last joined. */
  joined: Map<string, Moment>
}
