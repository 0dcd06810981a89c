// Which faults between two servers still stand, and which of the two they count for.
import { printable } from '../basics/text.ts'
import { hasTrait } from '../findings/codes.ts'
import { blamedServer, type Finding } from '../findings/finding.ts'
import { isUsersHomeserver, newestOf, type ServerFacts } from './facts.ts'
import { inboundFaults, inboundResults } from './inbound.ts'
import { linkFaultsIn, linkPassesIn, type LinkEnds, type LinkFault, type LinkPass } from './link-results.ts'
import type { LatestOfDirection } from './result.ts'

const isSameEnd = (a: string | null, b: string | null) => a === null || b === null || a === b
const isSameDirection = (a: LinkEnds, b: LinkEnds) => isSameEnd(a.from, b.from) && isSameEnd(a.to, b.to)
const isOn = ({ directions }: LinkFault, ends: LinkEnds) => directions.some((one) => isSameDirection(one, ends))

function isOver(fault: LinkFault, passes: readonly LinkPass[]): boolean {
  const later = passes.filter(({ at, parts }) => at >= fault.until && parts.includes(fault.needs))
  const hasPassed = (ends: LinkEnds) => later.some((pass) => isSameDirection(pass, ends))
  // An allow-list stops both directions alike, and a fault with many servers has one cause.
  const isOneCause = !fault.pair || fault.code === 'federation.allow-list'
  return isOneCause ? fault.directions.some(hasPassed) : fault.directions.every(hasPassed)
}

/**
 * A failure replaces an earlier one only if it is the same, or names the cause that the earlier one left open.
 * Any other may just hide it, as when the receiver has gone down since.
 */
function replaces(later: LinkFault, fault: LinkFault): boolean {
  if (later.source !== 'between' || later.at <= fault.until) return false
  if (!later.directions.some((one) => isOn(fault, one))) return false
  const isSameSide = blamedServer(later) === blamedServer(fault)
  if (later.code === fault.code && isSameSide) return later.needs === fault.needs || later.needs === 'installation'
  if (fault.needs !== 'request' && fault.source === 'between') return false
  const isOpen = fault.source !== 'between' || blamedServer(fault) === null
  return isOpen || (isSameSide && hasTrait(later.code, 'outbound') && later.needs === 'request' && !isVague(later))
}

/** The homeserver's own error message would name the cause. */
export const isVague = ({ code }: Finding) => code === 'outbound.unreachable'

export interface LinkEvidence {
  /** Those that no later test has contradicted. */
  passes: LinkPass[]
  /** Those that count for the server, and that no later test covers. */
  faults: LinkFault[]
}

/** What the other server's own check found ends with that server's next results. */
function isOverAtPeer({ server, testsOf }: ServerFacts, fault: LinkFault): boolean {
  const blamed = blamedServer(fault)
  if (fault.needs !== 'check' || blamed === null || blamed === server) return false
  const { checks, attempts } = testsOf(blamed)
  const results = inboundResults(checks, attempts)
  return results.some(({ at }) => at > fault.at) && !inboundFaults(results).some(({ code }) => code === fault.code)
}

/** The servers that the user chose to test this one with, the latest first. */
export function chosenPeers({ server, pairs }: ServerFacts): string[] {
  return pairs
    .filter(({ about, servers }) => (about ?? servers[1]) === server)
    .sort((a, b) => b.finishedAt - a.finishedAt)
    .flatMap(({ servers }) => servers.filter((name) => name !== server))
}

/**
 * The other server's fault counts as an error while the user is asking about that link, and as a warning once they
 * have tested another. A homeserver is tested with many servers that the user never asked it about, some of them dead.
 */
function faultsThatCount(facts: ServerFacts, faults: readonly LinkFault[]): LinkFault[] {
  const chosen = chosenPeers(facts)
  const theirsOf = (fault: LinkFault) => fault.pair && fault.peers.find((peer) => blamedServer(fault) === peer)
  const withOwnFault = new Set(faults.filter((fault) => fault.pair && !theirsOf(fault)).flatMap(({ peers }) => peers))
  return faults.flatMap((fault): LinkFault[] => {
    const peer = theirsOf(fault)
    if (!peer || peer === chosen[0] || withOwnFault.has(peer) || isUsersHomeserver(facts, peer)) return [fault]
    // A name that does not exist was probably a typing mistake.
    if (!chosen.includes(peer) || fault.code === 'dns.not-found') return []
    const summary = `An earlier test with ${printable(peer)} failed on that server's side.`
    return [{ ...fault, severity: 'warning', summary }]
  })
}

export function linkEvidence(facts: ServerFacts): LinkEvidence {
  const found = linkFaultsIn(facts)
  const passes = linkPassesIn(facts, [...new Set(found.flatMap(({ peers }) => peers))])
  const open = found.filter((fault) => !isOver(fault, passes) && !found.some((later) => replaces(later, fault)))
  const broken = facts.pairs.flatMap(({ directions, finishedAt }) =>
    directions.flatMap((ends) => (ends.status === 'broken' ? { ...ends, finishedAt } : [])),
  )
  return {
    passes: passes.filter((pass) => !broken.some((one) => one.finishedAt > pass.at && isSameDirection(one, pass))),
    faults: faultsThatCount(facts, open).filter((fault) => !isOverAtPeer(facts, fault)),
  }
}

const MAX_DIRECTIONS = 6

/** The newest evidence on each direction: all that are broken, and the latest few that work. */
export function latestDirections({ passes, faults }: LinkEvidence): LatestOfDirection[] {
  const broken = faults.flatMap(({ source, at, directions, pair }) =>
    (pair?.directions.filter(({ status }) => status === 'broken') ?? directions.slice(0, MAX_DIRECTIONS)).map(
      ({ from, to }) => ({ status: 'broken' as const, source, at, from, to }),
    ),
  )
  const working = passes
    .filter(({ parts }) => parts.includes('request'))
    .map(({ source, at, from, to }) => ({ status: 'ok' as const, source, at, from, to }))
  const latest = new Map<string, LatestOfDirection>()
  for (const group of [broken, working]) {
    for (const { from, to, ...result } of group.toSorted((a, b) => b.at - a.at)) {
      const isWanted = group === broken || latest.size < MAX_DIRECTIONS
      if (from !== null && to !== null && isWanted && !latest.has(`${from} ${to}`))
        latest.set(`${from} ${to}`, { from, to, ...result })
    }
  }
  return [...latest.values()]
}

/** A direction may be broken by its receiver, which says nothing about the sender's outbound requests. */
export function outboundCapability({ passes, faults }: LinkEvidence, server: string) {
  const isOwn = (fault: LinkFault) =>
    fault.code === 'watch.cut-off' ||
    (blamedServer(fault) === server && (hasTrait(fault.code, 'outbound') || fault.source === 'log'))
  const fault = newestOf(faults.filter((one) => isOwn(one) && one.directions.some(({ from }) => from === server)))
  if (fault) return { status: 'broken' as const, source: fault.source, at: fault.at }
  const pass = newestOf(passes.filter(({ from, parts }) => from === server && parts.includes('request')))
  return pass ? { status: 'ok' as const, source: pass.source, at: pass.at } : null
}
