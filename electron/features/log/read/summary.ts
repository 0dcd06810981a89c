import { groupsOf } from '../../../../shared/basics/groups.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import type { LoggedDestination, LogSummary } from '../../../../shared/inputs/reading.ts'
import { blindSpotsOf } from '../blind-spots.ts'
import { findingsOf } from '../findings.ts'
import { REACH } from '../incident.ts'
import { HELD_BACK } from '../rules/index.ts'
import { rulingsOn, type Ruling } from '../rulings.ts'
import type { CountedPeer } from './peers.ts'
import { shown } from './samples.ts'
import type { Scanner } from './scanner.ts'
import type { Tally } from './tally.ts'

/** How many destinations get a timeline of their own: those that failed most. */
const OWN_TIMELINES = 1000
const MAX_DETAIL_LENGTH = 160

const isFailure = ({ found }: Ruling) => found.symptom.reach !== undefined && found.peer.name !== ''
const countOf = (rulings: readonly Ruling[]) => rulings.reduce((sum, { found }) => sum + found.count, 0)

/** These two codes say only that the log does not tell. */
function causeOf({ wording: { code }, who }: Ruling): Code | null {
  return code === 'http.error' || (code === 'outbound.unreachable' && who !== 'own-admin') ? null : code
}

function rowOf(peer: CountedPeer, rulings: readonly Ruling[]): LoggedDestination {
  const failures = rulings.filter(isFailure)
  const [telling] = failures.toSorted((a, b) => Number(a.isOver) - Number(b.isOver) || b.found.last - a.found.last)
  const { name, catchUps, firstFailedAt, lastFailedAt, backoff, reached, markedUp } = peer
  const isCleared = !backoff || Math.max(reached[REACH.accepted] ?? 0, markedUp) > backoff.since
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

/** What the logs come to, once all of them are read. */
export function summaryOf(tally: Tally, scanners: readonly Scanner[]): LogSummary {
  const { own, joined, timelines } = tally
  const peers = tally.peers.list()
  const quietFiles = scanners.filter(({ hasWarnings, hasInfo }) => hasWarnings && !hasInfo).map(({ file }) => file)
  const rulings = rulingsOn({
    own,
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
