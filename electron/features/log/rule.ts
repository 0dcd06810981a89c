import type { Code, NarrowerTitle, Severity } from '../../../shared/findings/codes.ts'
import type { Blame } from '../../../shared/findings/finding.ts'
import type { Fix, Rule } from '../../../shared/findings/rule.ts'
import { STAGE, type Incident, type LoggedRoute, type LogTime, type QuotedLine, type RequestStage } from './incident.ts'

/** What a rule finds in one incident. Incidents are counted by their symptom, and judged once the whole log is read. */
export interface LogSymptom extends FindingTemplate {
  blame: BlamePolicy
  /** How far the request got. A symptom that has this is about a failing destination. */
  reach?: RequestStage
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
  outage?: OutageKind
  /** A narrower wording, which all that the log shows of the server may bear out. */
  narrows?: (found: IncidentGroup) => FindingTemplate | null
  /** Whether another symptom, at the same server, explains these incidents too. */
  yieldsTo?: (other: LogSymptom) => boolean
}

/** A rule that finds this symptom in every incident for which `when` holds. */
export function logRule({
  when,
  ...symptom
}: LogSymptom & { when: (incident: Incident) => boolean }): Rule<Incident, LogSymptom> {
  return { code: symptom.code, find: (incident) => (when(incident) ? symptom : null) }
}

/** What a finding says. */
export interface FindingTemplate {
  code: Code
  title?: NarrowerTitle
  message: (about: FindingSubject) => string
  /** By default, the catalogue's fix. */
  remedy?: (about: FindingSubject) => Fix
  /** The test that tells more. `check-own` is a check of the server that wrote the log. */
  next: 'check' | 'check-own' | 'between' | 'room'
  /** By default an error, or a warning once it is over. */
  severity?: Severity
  /** Who must act, where that is no server's admin. */
  who?: Blame
}

/** What a finding is about. */
export interface FindingSubject {
  own: string | null
  servers: string[]
  /** The first few of `servers` as a phrase, or "other servers" where the log names none. */
  names: string
  /** "transactions and joins". */
  requests: string
  /** The error's own words, in quotes. */
  words: string
  cases: IncidentGroup[]
}

/** For a log that fits several causes. */
export const untilTested = (test: string) => () => ({
  advice: `${test} It tells these causes apart, and gives the fix.`,
})

export interface BlamedSide {
  who: Extract<Blame['who'], 'own-admin' | 'other-admins' | 'unknown'>
  /** That admin is by far the likelier, and the log does not rule out the other. */
  isLikely?: true
}

const OWN: BlamedSide = { who: 'own-admin' }
const REMOTE: BlamedSide = { who: 'other-admins' }
const UNKNOWN: BlamedSide = { who: 'unknown' }

/** Whose fault it is at one server: where the log shows nothing else, and where other servers got further meanwhile. */
interface BlamePolicy {
  alone: BlamedSide
  witnessed: BlamedSide
}

export const BLAME = {
  own: { alone: OWN, witnessed: OWN },
  remote: { alone: REMOTE, witnessed: REMOTE },
  likelyRemote: { alone: { ...REMOTE, isLikely: true }, witnessed: REMOTE },
  remoteIfOthersWork: { alone: UNKNOWN, witnessed: REMOTE },
  ownUnlessOthersWork: { alone: OWN, witnessed: UNKNOWN },
  likelyOwn: { alone: { ...OWN, isLikely: true }, witnessed: UNKNOWN },
  open: { alone: UNKNOWN, witnessed: UNKNOWN },
} satisfies Record<string, BlamePolicy>

/** A fault of this server's own, which shows as the same failure at many unrelated others. */
export interface OutageKind {
  /** Where those failures stop. `inbound` ones are of requests that came in. */
  stopsAt: RequestStage | 'inbound'
  wording: (cases: readonly IncidentGroup[]) => FindingTemplate
  /** Where the others may be at fault even so: a sentence that says why. */
  doubt?: string
}

type ByRoute = Partial<Record<LoggedRoute, LogTime>>

/** All the incidents with one server that have one symptom. */
export interface IncidentGroup {
  symptom: LogSymptom
  peer: LogPeer
  count: number
  first: LogTime
  last: LogTime
  /** The last on each route. */
  failed: ByRoute
  /** The last in each of the first few rooms. */
  rooms: Map<string, LogTime> | null
  /** Its requests came in. */
  isInbound: boolean
  isAlwaysPut: boolean
  /** Each request had escapes or a query, which a proxy can alter. */
  isAlwaysEscaped: boolean
  /** Of the first incident, without secrets. Only so many servers keep their lines. */
  sample: { words: string; address: string | null; quotes: QuotedLine[] }
}

/** What a log shows of one other server. The one without a name stands for senders that the log does not name. */
export interface LogPeer {
  name: string
  cases: IncidentGroup[]
  /** For each `Reach`, when a request last got at least that far. */
  reached: LogTime[]
  /** When a request to it last succeeded. */
  worked: ByRoute
  /** When a request from it was last verified. */
  heard: ByRoute
  lastHeard: LogTime
  /** When Synapse last dropped its backoff because it heard from it. */
  markedUp: LogTime
}

/** When the server last accepted a signed request. */
export const lastAccepted = ({ reached }: LogPeer) => reached[STAGE.accepted] ?? 0
