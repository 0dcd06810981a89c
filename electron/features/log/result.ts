import { groupsOf } from '../../../shared/basics/groups.ts'
import { listFirstFew, plural } from '../../../shared/basics/text.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import type { LoggedDestination, LogResult } from '../../../shared/log/result.ts'
import { attributeAll, type GroupAttribution } from './attribution.ts'
import { findingsOf } from './findings.ts'
import { shown } from './observe/samples.ts'
import type { LogScanner } from './observe/scanner.ts'
import type { CountedPeer, LogTally } from './observe/tally.ts'
import { lastAccepted } from './rule.ts'
import { HELD_BACK } from './rules/index.ts'

/** How many destinations get a timeline of their own: those that failed most. */
const OWN_TIMELINES = 1000
const MAX_DETAIL_LENGTH = 160

/** What the logs come to, once all of them are read. */
export function logResultOf(tally: LogTally, scanners: readonly LogScanner[]): LogResult {
  const { own, joined, timelines } = tally
  const peers = tally.peers.list()
  const quietFiles = scanners.filter(({ hasWarnings, hasInfo }) => hasWarnings && !hasInfo).map(({ file }) => file)
  const rulings = attributeAll({
    peers,
    joined,
    stretches: tally.stretches.list(),
    hidesSuccesses: quietFiles.length > 0,
  })

  const ofDestinations = rulings.filter((ruling) => isFailure(ruling) || ruling.found.symptom === HELD_BACK)
  const byServer = new Map(groupsOf(ofDestinations, ({ found }) => found.peer.name))
  const causeAt = (server: string, kind: number) => {
    const ruling = byServer.get(server)?.find(({ found }) => tally.kinds.get(found.symptom) === kind)
    return ruling ? causeOf(ruling) : null
  }
  const destinations = peers
    .filter(({ name }) => byServer.has(name))
    .map((peer) => rowOf(peer, byServer.get(peer.name) ?? []))
    .sort((a, b) => b.failures - a.failures || b.heldBack - a.heldBack)
  for (const row of destinations.slice(0, OWN_TIMELINES)) row.timeline = timelines.of([row.server], causeAt)

  const failures = rulings.filter(isFailure)
  const causes = groupsOf(failures, (ruling) => causeOf(ruling) ?? '')
    .map(([cause, alike]) => ({ cause: cause || null, failures: countOf(alike) }))
    .filter((cause) => cause.failures > 0)
  const times = scanners.flatMap(({ from, to }) => [from, to]).filter((at) => at !== null)
  return {
    lines: scanners.reduce((sum, { lines }) => sum + lines, 0),
    files: scanners.length,
    from: times.length > 0 ? Math.min(...times) : null,
    to: times.length > 0 ? Math.max(...times) : null,
    server: own,
    // A request that is held back is no further failure.
    findings: findingsOf(
      rulings.filter(({ found, isFolded }) => !(isFolded && found.symptom === HELD_BACK)),
      own,
    ),
    blindSpots: blindSpotsOf({ ...tally.coverage, quietFiles }),
    failures: countOf(failures),
    causes: causes.sort((a, b) => b.failures - a.failures),
    bucketMs: timelines.bucketMs,
    timeline: timelines.of([...byServer.keys()], causeAt),
    destinations,
  }
}

const isFailure = ({ found }: GroupAttribution) => found.symptom.reach !== undefined && found.peer.name !== ''
const countOf = (rulings: readonly GroupAttribution[]) => rulings.reduce((sum, { found }) => sum + found.count, 0)

/** These two codes say only that the log does not tell. */
function causeOf({ wording: { code }, who }: GroupAttribution): Code | null {
  return code === 'http.error' || (code === 'outbound.unreachable' && who !== 'own-admin') ? null : code
}

function rowOf(peer: CountedPeer, rulings: readonly GroupAttribution[]): LoggedDestination {
  const failures = rulings.filter(isFailure)
  const [telling] = failures.toSorted((a, b) => Number(a.isOver) - Number(b.isOver) || b.found.last - a.found.last)
  const { name, catchUps, firstFailedAt, lastFailedAt, backoff, markedUp } = peer
  const isCleared = !backoff || Math.max(lastAccepted(peer), markedUp) > backoff.since
  return {
    server: name,
    state: rulings.every(({ isOver }) => isOver) ? 'recovered' : 'failing',
    cause: telling ? causeOf(telling) : null,
    detail: shown(peer.cases.find((found) => found === telling?.found)?.detail ?? '', MAX_DETAIL_LENGTH),
    failures: countOf(failures),
    heldBack: countOf(rulings) - countOf(failures),
    catchUps,
    firstFailedAt,
    lastFailedAt,
    retryIntervalMs: isCleared ? null : backoff.ms,
    timeline: null,
  }
}

/** What was read, whatever it said. */
interface LogCoverage {
  /** The files with warnings or errors and no line of a lower level. A lone file has no name. */
  quietFiles: (string | null)[]
  /** The workers that name themselves. */
  workers: string[]
  hasSent: boolean
  hasReceived: boolean
  /** Requests refused for having no signature, of which the log does not say who sent them. */
  unsigned: number
}

/** What a log of this kind would not show, even if it were failing. */
function blindSpotsOf(coverage: LogCoverage): string[] {
  const { workers, hasSent, hasReceived, unsigned } = coverage
  const isPartial = !hasSent || !hasReceived
  return [
    ofLevel(coverage),
    isPartial &&
      workers.length > 0 &&
      `It is from the worker ${listFirstFew(workers)}. Each worker logs only its own requests.`,
    !hasSent &&
      "It shows no transaction to another server. If Synapse has a federation sender worker, add that worker's log. A sender that is turned off, or down, logs nothing at all.",
    !hasReceived &&
      "It shows no request from another server. If a worker takes those, add that worker's log. Requests that DNS, a certificate or the proxy stops are in no Synapse log: only a check finds that.",
    unsigned > 0 &&
      `It has ${plural(unsigned, 'request')} refused for lacking a signature, and does not say who sent them. Scanners and Fedlens's checks send such requests, but a proxy that drops the Authorization header leaves the same lines.`,
  ].filter((text) => text !== false)
}

function ofLevel({ quietFiles }: LogCoverage): string | false {
  const files = quietFiles.filter((file) => file !== null)
  const subject = files.length > 0 ? `In ${listFirstFew(files)}, the log` : 'The log'
  return (
    quietFiles.length > 0 &&
    `${subject} has only warnings and errors. Synapse logs most failed requests, the reasons for refused joins, and everything that works at level INFO. Set that level in its log configuration.`
  )
}
