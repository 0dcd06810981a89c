import type { Code, NarrowerTitle, Severity } from '../../../shared/findings/codes.ts'
import type { Blame } from '../../../shared/findings/finding.ts'
import type { Fix, Rule } from '../../../shared/findings/rule.ts'
import {
  PROGRESS,
  type Incident,
  type LoggedRoute,
  type LogTime,
  type QuotedLine,
  type RequestProgress,
} from './incident.ts'

/** What a rule finds in one incident. Incidents are grouped by symptom, and attributed after the whole log is read. */
export interface LogSymptom extends FindingTemplate {
  blame: BlamePolicy
  /** Set only where the symptom makes the other server a failing destination. */
  progress?: RequestProgress
  /**
   * Which later line shows that the failure is over.
   * - `response`: any request gets a response.
   * - `contact`: the same, or the other server sends a request.
   * - `load`: as `contact`, but if only joins or invites failed, one of those must work.
   * - `route`: a request on the same route works. This is the default.
   * - `join`: the room is joined.
   * - `nothing`: no line does.
   */
  recoversOn?: 'response' | 'contact' | 'load' | 'route' | 'join' | 'nothing'
  outage?: OutageKind
  /** A more specific template, if everything that the log shows about the server supports one. */
  refine?: (group: IncidentGroup) => FindingTemplate | null
  /** Whether another symptom at the same server is the cause of this one. */
  isExplainedBy?: (other: LogSymptom) => boolean
}

/** A rule that finds this symptom in each incident that passes `when`. */
export function logRule({
  when,
  ...symptom
}: LogSymptom & { when: (incident: Incident) => boolean }): Rule<Incident, LogSymptom> {
  return { code: symptom.code, find: (incident) => (when(incident) ? symptom : null) }
}

export interface FindingTemplate {
  code: Code
  title?: NarrowerTitle
  message: (subject: FindingSubject) => string
  /** By default, the catalogue's fix. */
  remedy?: (subject: FindingSubject) => Fix
  /**
   * The least test that shows the cause: `check` of the other server, `check-own` of the one that wrote the log, or
   * `between` if the fault may be at either end. Where both servers are known, each of these becomes `between`.
   */
  next: 'check' | 'check-own' | 'between' | 'room'
  /** By default an error, or a warning once it is over or if no admin or moderator must act. */
  severity?: Severity
  /** Who must act, where that is no server's admin. */
  who?: Blame
}

/** The values that a template fills in. */
export interface FindingSubject {
  own: string | null
  servers: string[]
  /** The first few of `servers` as a phrase, or "other servers" where the log names none. */
  names: string
  /** "transactions and joins". */
  requests: string
  /** The error or reason as it was logged, in quotes. */
  reason: string
  groups: IncidentGroup[]
}

/** The remedy where the log fits several causes. */
export const testFirst = (test: string) => () => ({
  advice: `${test} The result shows which cause applies, and how to fix it.`,
})

export interface BlamedSide {
  who: Extract<Blame['who'], 'own-admin' | 'other-admins' | 'unknown'>
  /** This side is much more likely, but the log does not rule out the other. */
  isLikely?: true
}

const OWN: BlamedSide = { who: 'own-admin' }
const REMOTE: BlamedSide = { who: 'other-admins' }
const UNKNOWN: BlamedSide = { who: 'unknown' }

/** Who is at fault with no other evidence, and who if requests to other servers got further at the time. */
interface BlamePolicy {
  alone: BlamedSide
  ifOthersWork: BlamedSide
}

export const BLAME = {
  own: { alone: OWN, ifOthersWork: OWN },
  remote: { alone: REMOTE, ifOthersWork: REMOTE },
  likelyRemote: { alone: { ...REMOTE, isLikely: true }, ifOthersWork: REMOTE },
  remoteIfOthersWork: { alone: UNKNOWN, ifOthersWork: REMOTE },
  ownUnlessOthersWork: { alone: OWN, ifOthersWork: UNKNOWN },
  likelyOwn: { alone: { ...OWN, isLikely: true }, ifOthersWork: UNKNOWN },
  unknown: { alone: UNKNOWN, ifOthersWork: UNKNOWN },
} satisfies Record<string, BlamePolicy>

/** A fault of this server that appears as the same failure at many unrelated servers. */
export interface OutageKind {
  /** How far those requests get, or `inbound` for failures of inbound requests. */
  stopsAt: RequestProgress | 'inbound'
  template: (groups: readonly IncidentGroup[]) => FindingTemplate
  /** Set where the other servers may still be at fault: a sentence that says why. */
  caveat?: string
}

type ByRoute = Partial<Record<LoggedRoute, LogTime>>

/** All the incidents with one server that have one symptom. */
export interface IncidentGroup {
  symptom: LogSymptom
  peer: LogPeer
  count: number
  first: LogTime
  last: LogTime
  /** In milliseconds. Null if no incident has a time. */
  lastAt: number | null
  /** The last failure on each route. */
  failed: ByRoute
  /** The last failure in each of the first few rooms. */
  rooms: Map<string, LogTime> | null
  /** For those of `rooms` that a user asked for by an alias. */
  aliases: Map<string, string> | null
  isInbound: boolean
  isAlwaysPut: boolean
  /** Each request had escapes or a query, which a proxy can alter. */
  isAlwaysEscaped: boolean
  /** From the first incident, without secrets. `quotes` is empty after the first few hundred servers. */
  sample: { reason: string; address: string | null; quotes: QuotedLine[] }
}

/** What a log shows about one other server. The peer with an empty name stands for all unnamed senders. */
export interface LogPeer {
  name: string
  groups: IncidentGroup[]
  /** By `RequestProgress`: when an outbound request last got at least that far. */
  lastProgress: LogTime[]
  /** When an outbound request last succeeded. */
  worked: ByRoute
  /** When an inbound request was last verified. */
  received: ByRoute
  lastReceived: LogTime
  /** When an inbound request last made Synapse clear its backoff. */
  markedUp: LogTime
}

/** When the server last accepted a signed request. */
export const lastAccepted = ({ lastProgress }: LogPeer) => lastProgress[PROGRESS.accepted] ?? 0
