import type { PairResult } from '../between/result.ts'
import type { CheckResult } from '../check/result.ts'
import { hasTrait } from '../findings/codes.ts'
import { blamedServer } from '../findings/finding.ts'
import type { BriefAttempt } from '../history/assessment.ts'
import { isFailing } from '../homeserver/destination.ts'
import { isUsersHomeserver, type ServerFacts } from './facts.ts'
import { inboundFaults, inboundResults, isConclusive, type InboundFault, type InboundResult } from './inbound.ts'
import type { LinkFault } from './link-results.ts'
import { chosenPeers, linkEvidence, type LinkEvidence } from './links.ts'
import { ownFaults, senderRecords, type SenderRecord } from './records.ts'
import { isError, type KnownFault } from './result.ts'

/** A server's facts, with what is still current picked out. */
export interface CurrentEvidence extends ServerFacts {
  results: InboundResult[]
  inbound: InboundFault[]
  links: LinkEvidence
  records: SenderRecord[]
  /** Of every kind, the worst first. */
  faults: KnownFault[]
  check: CheckResult | null
  pair: PairResult | null
  /** The latest attempt that says something about the server. */
  last: BriefAttempt | undefined
}

const newestFirst = <Item extends { finishedAt: number }>(items: readonly Item[]) =>
  items.toSorted((a, b) => a.finishedAt - b.finishedAt).reverse()

/** Where a homeserver has since reached the server, what stopped this computer's requests is this computer's. */
function isOverruled({ server, pairs }: ServerFacts, fault: InboundFault): boolean {
  const stopsEveryRequest = fault.depth === 'quick' || hasTrait(fault.code, 'stops-every-request')
  return pairs.some(({ directions, findings, checks, finishedAt }) => {
    if (finishedAt < fault.at) return false
    const { from, status } = directions.find(({ to }) => to === server) ?? {}
    if (fault.origin !== null) return status === 'ok' && from === fault.origin
    const differs =
      findings.some(({ code }) => code === 'viewpoint.differs') &&
      checks.some((one) => one.server === server && !one.conclusive)
    return stopsEveryRequest && (status === 'ok' || differs)
  })
}

/** A server that is down explains all else. A test between two servers says more than a log or the watch. */
function worstFirst(inbound: InboundFault[], links: LinkFault[], others: KnownFault[]): KnownFault[] {
  const groups = [
    inbound.filter(({ stopsMessages }) => stopsMessages),
    others.filter(isError),
    links.filter(({ pair }) => pair),
    inbound.filter(({ stopsMessages }) => !stopsMessages),
    links.filter(({ pair }) => !pair),
    others.filter((fault) => !isError(fault)),
  ]
  return groups
    .flatMap((group) => group.toSorted((a, b) => b.at - a.at))
    .sort((a, b) => Number(isError(b)) - Number(isError(a)))
}

function currentCheck(facts: ServerFacts, results: InboundResult[], inbound: InboundFault[]): CheckResult | null {
  const [check] = newestFirst(facts.checks)
  if (!check) return null
  const own = results.find(({ source, at }) => source === 'check' && at === check.finishedAt)
  const last = results.at(-1)
  if (!last || last.at <= check.finishedAt) return check
  const errorsIn = (faults: InboundFault[]) => faults.filter(isError).map(({ code }) => code)
  const [then, now] = [errorsIn(own?.faults ?? []), errorsIn(inbound)]
  const isRepaired = then.some((code) => !now.includes(code))
  const hasBrokenSince = then.length === 0 && errorsIn(last.faults).length > 0
  return !own || isRepaired || hasBrokenSince ? null : check
}

function currentPair(facts: ServerFacts, links: LinkFault[], faults: KnownFault[], records: SenderRecord[]) {
  const { server } = facts
  const [chosen] = chosenPeers(facts)
  const hasFault = (pair: PairResult) => links.some((fault) => fault.pair === pair && isError(fault))
  const [check] = newestFirst(facts.checks)
  const overrulesCheck = ({ finishedAt }: PairResult) =>
    check?.verdict === 'failing' && check.conclusive && finishedAt >= check.finishedAt && !faults.some(isError)
  const isWanted = (name: string) => name !== server && (name === chosen || isUsersHomeserver(facts, name))
  const pair = newestFirst(facts.pairs).find(
    (one) => one.servers.some(isWanted) || hasFault(one) || overrulesCheck(one),
  )
  if (!pair) return null
  const { servers, directions, findings, conclusive, finishedAt } = pair
  if (directions.some(({ status }) => status === 'broken')) return hasFault(pair) ? pair : null

  const isBlamed = findings.some((finding) => isError(finding) && blamedServer(finding) === server)
  // Two working arrows would deny a fault on this link that the test could not see.
  const isDenied = ({ peers }: KnownFault) => conclusive && peers.some((peer) => servers.includes(peer))
  const isContradicted = faults.some((fault) => isError(fault) && (fault.at > finishedAt || isDenied(fault)))
  const hasChanged = records.some(
    ({ destination, reset }) =>
      (reset?.at ?? 0) > finishedAt || (isFailing(destination) && (destination.failingSince ?? 0) > finishedAt),
  )
  return isContradicted || hasChanged || (isBlamed && !faults.some(isError)) ? null : pair
}

export function currentEvidence(facts: ServerFacts): CurrentEvidence {
  const results = inboundResults(facts.checks, facts.attempts)
  const inbound = inboundFaults(results).filter((fault) => !isOverruled(facts, fault))
  const found = linkEvidence(facts)
  // What the server's own check found in a test between two servers lasts as long as that fault does.
  const isOfOwnCheck = (fault: LinkFault) => fault.needs === 'check' && blamedServer(fault) === facts.server
  const linkFaults = found.faults.filter(
    (fault) => !isOfOwnCheck(fault) || inbound.some(({ code }) => code === fault.code),
  )
  const records = senderRecords(facts)
  const faults = worstFirst(
    inbound,
    linkFaults.filter((fault) => !isOfOwnCheck(fault)),
    [...ownFaults(facts), ...records.flatMap(({ fault }) => fault ?? [])],
  )
  return {
    ...facts,
    results,
    inbound,
    links: { ...found, faults: linkFaults },
    records,
    faults,
    check: currentCheck(facts, results, inbound),
    pair: currentPair(facts, linkFaults, faults, records),
    last: newestFirst(facts.attempts.filter(isConclusive))[0],
  }
}
