import type { Code, NarrowerTitle, Severity } from '../../../shared/findings/codes.ts'
import type { Blame } from '../../../shared/findings/finding.ts'
import type { Fix, Rule } from '../../../shared/findings/rule.ts'
import type { Suspects } from './blame.ts'
import type { Incident, Quote, Reach, Route } from './incident.ts'
import type { Moment } from './moment.ts'

type ByRoute = Partial<Record<Route, Moment>>

/** All the incidents with one server that have one symptom. */
export interface Case {
  symptom: Symptom
  peer: Peer
  count: number
  first: Moment
  last: Moment
  /** The last on each route. */
  failed: ByRoute
  /** The last in each of the first few rooms. */
  rooms: Map<string, Moment> | null
  /** Its requests came in. */
  isInbound: boolean
  isAlwaysPut: boolean
  /** Each request had escapes or a query, which a proxy can alter. */
  isAlwaysEscaped: boolean
  /** Of the first incident, without secrets. Only so many servers keep their lines. */
  sample: { words: string; address: string | null; quotes: Quote[] }
}

/** What a log shows of one other server. The one without a name stands for senders that the log does not name. */
export interface Peer {
  name: string
  cases: Case[]
  /** For each `Reach`, when a request last got at least that far. */
  reached: Moment[]
  /** When a request to it last succeeded. */
  worked: ByRoute
  /** When a request from it was last verified. */
  heard: ByRoute
  lastHeard: Moment
  /** When Synapse last dropped its backoff because it heard from it. */
  markedUp: Moment
}

/** What a finding is about. */
export interface About {
  own: string | null
  servers: string[]
  /** The first few of `servers` as a phrase, or "other servers" where the log names none. */
  names: string
  /** "transactions and joins". */
  requests: string
  /** The error's own words, in quotes. */
  words: string
  cases: Case[]
}

/** What a finding says. */
export interface Wording {
  code: Code
  title?: NarrowerTitle
  message: (about: About) => string
  /** By default, the catalogue's fix. */
  remedy?: (about: About) => Fix
  /** The test that tells more. `check-own` is a check of the server that wrote the log. */
  next: 'check' | 'check-own' | 'between' | 'room'
  /** By default an error, or a warning once it is over. */
  severity?: Severity
  /** Who must act, where that is no server's admin. */
  who?: Blame
}

/** A fault of this server's own, which shows as the same failure at many unrelated others. */
export interface Outage {
  /** Where those failures stop. `inbound` ones are of requests that came in. */
  stopsAt: Reach | 'inbound'
  wording: (cases: readonly Case[]) => Wording
  /** Where the others may be at fault even so: a sentence that says why. */
  doubt?: string
}

/** What a rule finds in one incident. Incidents are counted by their symptom, and judged once the whole log is read. */
export interface Symptom extends Wording {
  blame: Suspects
  /** How far the request got. A symptom that has this is about a failing destination. */
  reach?: Reach
  /**
   * What shows that it is over.
   * - `answer`: any request gets an answer.
   * - `contact`: that, or the other is heard from, as when it was only down.
   * - `load`: the same, unless only joins or invites failed. Then one of those must work.
   * - `route`: a request of the same kind works. This is the default.
   * - `join`: the room is joined.
   * - `nothing`: no line does.
   */
  endsWith?: 'answer' | 'contact' | 'load' | 'route' | 'join' | 'nothing'
  outage?: Outage
  /** A narrower wording, which all that the log shows of the server may bear out. */
  narrows?: (found: Case) => Wording | null
  /** Whether another symptom, at the same server, explains these incidents too. */
  yieldsTo?: (other: Symptom) => boolean
}

/** A rule that finds this symptom in every incident for which `when` holds. */
export function logRule({
  when,
  ...symptom
}: Symptom & { when: (incident: Incident) => boolean }): Rule<Incident, Symptom> {
  return { code: symptom.code, find: (incident) => (when(incident) ? symptom : null) }
}

/** For a log that fits several causes. */
export const untilTested = (test: string) => () => ({
  advice: `${test} It tells these causes apart, and gives the fix.`,
})
