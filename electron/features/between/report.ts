import { withoutMentions } from '../../../shared/basics/markdown.ts'
import { plural } from '../../../shared/basics/text.ts'
import type { Direction, Handover, PairReport, Standing } from '../../../shared/between/report.ts'
import { UNTESTED, type CapabilityStatus } from '../../../shared/check/capabilities.ts'
import { hasTrait } from '../../../shared/findings/codes.ts'
import { asClause, blamedServer } from '../../../shared/findings/finding.ts'
import { backoffIn } from '../../../shared/homeserver/state.ts'
import { argument } from '../check/settings.ts'
import { verdictOf, summariseInbound } from '../check/summary.ts'
import { diagnosePair, isError, type Legs } from './diagnose.ts'
import { directionOf } from './directions.ts'
import { isWorthAskingWhy, legOf, type Leg } from './legs.ts'
import { notesOnPair } from './notes.ts'
import type { Pair, Party } from './observe/observations.ts'
import type { Weighed } from './way-in.ts'
import { isUntested } from './withheld.ts'

function summariseFailure([a, b]: Pair, directions: Direction[], root: Weighed): string {
  const statuses = directions.map(({ status }) => status)
  const extent = statuses.includes('unknown') ? '' : ` ${statuses.includes('ok') ? 'one way' : 'both ways'}`
  if (statuses.includes('broken')) return `Broken${extent}: ${root.brief}. ${root.finding.blame.sentence}`
  const blamed = blamedServer(root.finding)
  if (blamed === null) return `The link between ${a.name} and ${b.name} could not be tested: ${root.brief}.`
  const silence = isUntested(root.leg.from) ? 'was not asked' : 'did not say'
  return `From this computer, ${blamed} cannot be reached: ${root.brief}. ${root.leg.from.name} ${silence} whether it fares the same.`
}

function summarisePass([a, b]: Pair, directions: Direction[], warnings: Weighed[]): string {
  const [first, second] = directions.filter(({ status }) => status === 'ok')
  const caveat = warnings[0] ? `, with ${plural(warnings.length, 'warning')}: ${warnings[0].brief}` : ''
  if (second) return `${a.name} and ${b.name} reach each other${caveat}.`
  const untested = [a, b].filter(isUntested).length
  if (first)
    return `${first.from} reaches ${first.to}${caveat}. The way back ${untested > 0 ? 'was not tested' : 'is unknown'}.`
  return `Whether ${a.name} and ${b.name} reach each other ${untested === 2 ? 'was not tested' : 'is unknown'}${caveat}.`
}

/** A direction may be broken by its receiver, which says nothing of the sender's way out. */
function outboundOf(leg: Leg, direction: Direction, found: readonly Weighed[]): CapabilityStatus {
  const isOwn = ({ finding }: Weighed) => blamedServer(finding) === leg.from.name && hasTrait(finding.code, 'outbound')
  if (found.some(isOwn)) return 'broken'
  return direction.status === 'ok' ? 'ok' : 'unknown'
}

/** A check that a homeserver has disproved says only what this computer met. */
function checkOf(party: Party, outbound: CapabilityStatus, found: readonly Weighed[]): PairReport['checks'][number] {
  const { server, verdict, conclusive, summary, capabilities, findings, heldUntil } = party.check
  const isDisproved = found.some(({ finding, leg }) => finding.code === 'viewpoint.differs' && leg.to === party)
  if (!isDisproved || !conclusive) {
    const inbound = heldUntil === null ? summariseInbound(party.check) : summary
    return { server, verdict, conclusive, summary: inbound, capabilities: { ...capabilities, outbound } }
  }
  const met = `This computer does not get through to ${server}: ${asClause(findings[0]?.title ?? '')}.`
  return { server, verdict, conclusive: false, summary: met, capabilities: { ...UNTESTED, outbound } }
}

function standingOn({ from: { name, records }, to }: Leg): Standing | null {
  if (!records) return null
  const { before, rooms, roomsOwed } = records
  const backoff = before && backoffIn(before)
  const isCounted = before !== null && before.position !== null
  return { homeserver: name, destination: to.name, backoff, rooms, roomsOwed: isCounted ? roomsOwed : null }
}

/** The user's own server is the one that they are signed in to, or else the first. */
function handoverOf(pair: Pair, root: Weighed | undefined): Handover | null {
  const [ours, theirs] = pair[1].records ? [pair[1], pair[0]] : pair
  if (!root || !isError(root) || blamedServer(root.finding) !== theirs.name) return null
  const { message, remedy } = root.finding
  const paragraphs = [
    `Hello. Federation between ${ours.name} and ${theirs.name} is failing, and the cause seems to be on your side.`,
    message,
    `What should mend it: ${remedy.advice}`,
    ...remedy.snippets.map(({ label, code }) => `${label}:\n${code}`),
    `To test it yourself: fedlens between ${argument(theirs.name)} ${argument(ours.name)}`,
  ]
  const contact = theirs.check.findings.find(({ code }) => code === 'support.contacts')?.message ?? null
  return { to: theirs.name, contact, message: withoutMentions(paragraphs.join('\n\n')) }
}

export function reportOnPair(pair: Pair, startedAt: number, finishedAt: number): Omit<PairReport, 'history'> {
  const [a, b] = pair
  const legs: Legs = [legOf(a, b), legOf(b, a)]
  const found = diagnosePair(legs)
  const [root] = found
  const ways = legs.map((leg) => ({ leg, direction: directionOf(leg, found) }))
  const directions = ways.map(({ direction }) => direction)
  const findings = found.map(({ finding }) => finding)
  const hasFailed = root !== undefined && isError(root)
  const warnings = found.filter(({ finding }) => finding.severity === 'warning')

  return {
    servers: [a.name, b.name],
    verdict: verdictOf(findings),
    conclusive: hasFailed
      ? !root.isUnconfirmed && blamedServer(root.finding) !== null
      : directions.every(({ status }) => status === 'ok'),
    summary: hasFailed ? summariseFailure(pair, directions, root) : summarisePass(pair, directions, warnings),
    directions,
    findings,
    checks: ways.map(({ leg, direction }) => checkOf(leg.from, outboundOf(leg, direction, found), found)),
    standing: legs.map(standingOn).find(Boolean) ?? null,
    handover: handoverOf(pair, root),
    reasonFrom: legs.find(({ from, to }) => !from.records?.reason && isWorthAskingWhy(from, to))?.from.name ?? null,
    notes: notesOnPair(legs),
    startedAt,
    finishedAt,
  }
}
