// The test or the action that takes a user closer to a fault's cause, or to its end.
import type { PairResult } from '../between/result.ts'
import type { Action } from '../findings/action.ts'
import { blamedServer } from '../findings/finding.ts'
import type { CurrentEvidence } from './evidence.ts'
import { hasAdminOf } from './facts.ts'
import type { LinkFault } from './link-results.ts'
import { isVague } from './links.ts'
import { findingInPair, isError, isInCheck, type KnownFault, type ServerStatus } from './result.ts'

/** The same test, with what only a user or an admin of the first server can see. */
function signedInTest(
  seen: CurrentEvidence,
  { servers, standing, signInAt, withoutAdminApi }: PairResult,
): Action | null {
  if (standing !== null || seen.realm === 'demo') return null
  const [own, other] = servers
  if (signInAt === own) return { command: 'login', own, other }
  if (withoutAdminApi?.includes(own)) return null
  const isSignedIn = servers.some((name) => hasAdminOf(seen, name))
  return { command: 'between', own, other, ...(!isSignedIn && { with: 'admin' }) }
}

/** What narrows down a failed test between two servers, or else ends its fault. */
function stepAfterFailure(seen: CurrentEvidence, pair: PairResult): ServerStatus['next'] {
  const { servers, reasonFrom, findings, standing, handover } = pair
  const errors = findings.filter(isError)
  const isCauseOpen = errors.some((error) => isVague(error) && [null, reasonFrom].includes(blamedServer(error)))
  const mayAsk = seen.realm === 'demo' ? standing?.homeserver === reasonFrom : reasonFrom === servers[0]
  if (reasonFrom !== null && isCauseOpen && (mayAsk || hasAdminOf(seen, reasonFrom)))
    return { command: 'ask-reason', own: reasonFrom, other: reasonFrom === servers[0] ? servers[1] : servers[0] }
  const reset = errors.find(({ next }) => next?.command === 'reset' && hasAdminOf(seen, next.homeserver))?.next
  if (reset) return reset
  const [root] = errors
  const isUnknownName = root?.code === 'dns.not-found' && blamedServer(root) !== seen.server
  if (isUnknownName && !hasAdminOf(seen, blamedServer(root))) return { command: 'outbound', own: seen.server }
  // The user's own fault comes first.
  if (handover && errors.every((error) => [null, handover.to].includes(blamedServer(error)))) return 'handover'
  return !pair.conclusive || errors.some(isVague) ? signedInTest(seen, pair) : null
}

/** The test that can show a fault between two servers to be over. */
export function retestOf(seen: CurrentEvidence, { next, needs, pair, directions }: LinkFault): Action | null {
  if (needs === 'content' && directions.some(({ to }) => to === seen.server))
    return { command: 'check', server: seen.server, with: 'thorough' }
  if (next?.command !== 'between') return next
  const admin = pair?.standing?.homeserver ?? next.own
  const needsAdmin = ['sender', 'no-backoff', 'installation'].includes(needs)
  if (!needsAdmin || seen.realm === 'demo' || hasAdminOf(seen, admin)) return next
  return { command: 'between', own: admin, other: admin === next.other ? (next.own ?? '') : next.other, with: 'admin' }
}

export function stepAfterFault(seen: CurrentEvidence, fault: KnownFault): ServerStatus['next'] {
  const { pair } = seen
  const link = seen.links.faults.find((one) => one === fault)
  const retest = link && retestOf(seen, link)
  if (retest?.command === 'between' && retest.with) return retest
  // A newer test of this link that could not decide would only end the same way again.
  const isOfLink = pair && pair.finishedAt >= fault.at && fault.peers.some((peer) => pair.servers.includes(peer))
  if (pair && (isOfLink || findingInPair(seen, fault))) return stepAfterFailure(seen, pair)
  if (retest) return retest
  const origin = seen.inbound.find((one) => one === fault)?.origin
  if (origin) return { command: 'between', own: origin, other: seen.server }
  return isInCheck(seen, fault) ? otherViewpoint(seen) : null
}

/** A private address may be only this computer's view. */
export const otherViewpoint = ({ check }: CurrentEvidence) =>
  (check?.findings[0]?.code === 'address.private' && check.findings[0].remedy.snippets[0]?.action) || null

/** With no error, the next step is the test that adds the most. */
export function furtherTest(seen: CurrentEvidence): ServerStatus['next'] {
  const { check, pair, server } = seen
  if (pair) return pair.verdict === 'failing' ? stepAfterFailure(seen, pair) : signedInTest(seen, pair)
  if (!check) return null
  return check.verdict === 'failing' ? otherViewpoint(seen) : { command: 'outbound', own: server }
}
