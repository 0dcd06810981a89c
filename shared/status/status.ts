import type { Action } from '../findings/action.ts'
import { answerOf } from './answer.ts'
import { currentEvidence, type CurrentEvidence } from './evidence.ts'
import { isSignedIn, ownHomeserver, type ServerFacts } from './facts.ts'
import { inboundCapabilities } from './inbound.ts'
import { latestDirections, outboundCapability } from './links.ts'
import { retestOf } from './next-step.ts'
import { isCurrent } from './records.ts'
import { isError, type KnownFault, type ServerStatus } from './result.ts'

const MAX_REPEATED_PAIRS = 3
const MAX_UNDELIVERED = 4

/**
 * The status of a server, from all that is known of it. A newer test replaces an older result only for what it covered:
 * `inbound.ts` and `links.ts` say what each test covers.
 */
export function serverStatus(facts: ServerFacts): ServerStatus {
  const seen = currentEvidence(facts)
  const { server, realm, results, inbound, links, check, pair } = seen
  const own = ownHomeserver(facts)
  const undelivered = own && isCurrent(own) ? own.undelivered : []
  const faults = seen.faults.map((fault) => withRetest(seen, fault))
  const failedPair: Action | null =
    pair?.verdict === 'failing' ? { command: 'between', own: pair.servers[0], other: pair.servers[1] } : null
  return {
    server,
    realm,
    ...answerOf(seen),
    capabilities: { ...inboundCapabilities(results, inbound), outbound: outboundCapability(links, server) },
    directions: latestDirections(links),
    faults,
    repeat: {
      thorough: faults.some(({ next }) => next?.command === 'check' && next.with === 'thorough'),
      dns: inbound.find(({ resolver }) => resolver !== null)?.resolver ?? null,
      pairs: pairsIn([failedPair, ...faults.filter(isError).map(({ next }) => next)]).slice(0, MAX_REPEATED_PAIRS),
    },
    check,
    pair,
    homeserver: own
      ? {
          id: own.id,
          isSignedIn: isSignedIn(own),
          undelivered: undelivered.slice(0, MAX_UNDELIVERED),
          undeliveredCount: undelivered.length,
        }
      : null,
  }
}

/** The fault's own fields, with the test that covers it as its next step. Null is an ordinary check. */
function withRetest(seen: CurrentEvidence, fault: KnownFault): KnownFault {
  const { code, severity, title, stage, message, evidence, remedy, blame, source, at, summary, peers } = fault
  const link = seen.links.faults.find((one) => one === fault)
  const inbound = seen.inbound.find((one) => one === fault)
  const thorough: Action | null =
    inbound?.depth === 'thorough' ? { command: 'check', server: seen.server, with: 'thorough' } : null
  const signed: Action | null = inbound?.origin ? { command: 'between', own: inbound.origin, other: seen.server } : null
  const next = link ? retestOf(seen, link) : (thorough ?? signed)
  return { code, severity, title, stage, message, evidence, remedy, blame, source, at, summary, peers, next }
}

/** Each pair of servers once, whichever is named first. */
function pairsIn(actions: readonly (Action | null)[]): [string, string][] {
  const pairs = actions.flatMap((action): [string, string][] =>
    action?.command === 'between' && action.own !== null ? [[action.own, action.other]] : [],
  )
  return pairs.filter(([a, b], index) => pairs.findIndex((one) => one.includes(a) && one.includes(b)) === index)
}
