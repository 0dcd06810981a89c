import { groupsOf } from '../../../shared/basics/groups.ts'
import { listFirstFew, plural } from '../../../shared/basics/text.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import type { LoggedDestination, LogResult } from '../../../shared/log/result.ts'
import { attributeAll, type GroupAttribution } from './attribution.ts'
import { findingsOf } from './findings.ts'
import { safeExcerpt } from './observe/samples.ts'
import type { LogScanner } from './observe/scanner.ts'
import type { CountedPeer, LogTally } from './observe/tally.ts'
import { lastAccepted } from './rule.ts'
import { HELD_BACK } from './rules/index.ts'

/** How many destinations get a timeline of their own: those that failed most. */
const OWN_TIMELINES = 1000
const MAX_DETAIL_LENGTH = 160

/** The result of all logs, once they are read. */
export function logResultOf(tally: LogTally, scanners: readonly LogScanner[]): LogResult {
  const { own, joined, timelines } = tally
  const peers = tally.peers.list()
  const quietFiles = scanners.filter(({ hasWarnings, hasInfo }) => hasWarnings && !hasInfo).map(({ file }) => file)
  const attributions = attributeAll({
    peers,
    joined,
    failureRuns: tally.failureRuns.list(),
    hidesSuccesses: quietFiles.length > 0,
  })

  const ofDestinations = attributions.filter(
    (attribution) => isFailure(attribution) || attribution.group.symptom === HELD_BACK,
  )
  const byServer = new Map(groupsOf(ofDestinations, ({ group }) => group.peer.name))
  const causeAt = (server: string, kind: number) => {
    const attribution = byServer.get(server)?.find(({ group }) => tally.kinds.get(group.symptom) === kind)
    return attribution ? causeOf(attribution) : null
  }
  const destinations = peers
    .filter(({ name }) => byServer.has(name))
    .map((peer) => rowOf(peer, byServer.get(peer.name) ?? []))
    .sort((a, b) => b.failures - a.failures || b.heldBack - a.heldBack)
  for (const row of destinations.slice(0, OWN_TIMELINES)) row.timeline = timelines.of([row.server], causeAt)

  const failures = attributions.filter(isFailure)
  const causes = groupsOf(failures, (attribution) => causeOf(attribution) ?? '')
    .map(([cause, alike]) => ({ cause: cause || null, failures: countOf(alike) }))
    .filter((cause) => cause.failures > 0)
  const times = scanners.flatMap(({ from, to }) => [from, to]).filter((at) => at !== null)
  return {
    lines: scanners.reduce((sum, { lines }) => sum + lines, 0),
    files: scanners.length,
    from: times.length > 0 ? Math.min(...times) : null,
    to: times.length > 0 ? Math.max(...times) : null,
    server: own,
    // A request that backoff skipped is not counted again under the failure that caused the backoff.
    findings: findingsOf(
      attributions.filter(({ group, isExplained }) => !(isExplained && group.symptom === HELD_BACK)),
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

const isFailure = ({ group }: GroupAttribution) => group.symptom.progress !== undefined && group.peer.name !== ''
const countOf = (attributions: readonly GroupAttribution[]) =>
  attributions.reduce((sum, { group }) => sum + group.count, 0)

/** These two codes mean only that the log does not show the cause. */
function causeOf({ template: { code }, who }: GroupAttribution): Code | null {
  return code === 'http.error' || (code === 'outbound.unreachable' && who !== 'own-admin') ? null : code
}

function rowOf(peer: CountedPeer, attributions: readonly GroupAttribution[]): LoggedDestination {
  const failures = attributions.filter(isFailure)
  const [latest] = failures.toSorted((a, b) => Number(a.isOver) - Number(b.isOver) || b.group.last - a.group.last)
  const { name, catchUps, firstFailedAt, lastFailedAt, backoff, markedUp } = peer
  const isCleared = !backoff || Math.max(lastAccepted(peer), markedUp) > backoff.since
  return {
    server: name,
    state: attributions.every(({ isOver }) => isOver) ? 'recovered' : 'failing',
    cause: latest ? causeOf(latest) : null,
    detail: safeExcerpt(peer.groups.find((group) => group === latest?.group)?.detail ?? '', MAX_DETAIL_LENGTH),
    failures: countOf(failures),
    heldBack: countOf(attributions) - countOf(failures),
    catchUps,
    firstFailedAt,
    lastFailedAt,
    retryIntervalMs: isCleared ? null : backoff.ms,
    timeline: null,
  }
}

/** Which kinds of line the logs contain. */
interface LogCoverage {
  /** The files with warnings or errors but no INFO or DEBUG line. The name is null if only one file was read. */
  quietFiles: (string | null)[]
  /** The worker names that the logs show. */
  workers: string[]
  hasSent: boolean
  hasReceived: boolean
  /** Requests from unknown senders that were refused for having no signature. */
  unsigned: number
}

/** The failures that these logs would not show. */
function blindSpotsOf(coverage: LogCoverage): string[] {
  const { workers, hasSent, hasReceived, unsigned } = coverage
  const isPartial = !hasSent || !hasReceived
  return [
    ofLevel(coverage),
    isPartial &&
      workers.length > 0 &&
      `The log is from the worker ${listFirstFew(workers)}. Each worker logs only its own requests.`,
    !hasSent &&
      "The log shows no outbound transaction. If Synapse has a federation sender worker, add that worker's log. A sender that is turned off or down logs nothing.",
    !hasReceived &&
      "The log shows no inbound request from another server. If a worker handles those, add that worker's log. Synapse cannot log requests that fail at DNS, the certificate or the proxy. Only a check finds those faults.",
    unsigned > 0 &&
      `The log shows ${plural(unsigned, 'request')} refused for having no signature, but not the sender. Scanners and Fedlens's checks send such requests. A proxy that drops the Authorization header causes the same lines.`,
  ].filter((text) => text !== false)
}

function ofLevel({ quietFiles }: LogCoverage): string | false {
  const files = quietFiles.filter((file) => file !== null)
  const subject = files.length > 0 ? `In ${listFirstFew(files)}, the log` : 'The log'
  return (
    quietFiles.length > 0 &&
    `${subject} has only warnings and errors. Most failed requests, the reasons for refused joins, and all successful requests appear only at level INFO. Set that level in Synapse's log configuration.`
  )
}
