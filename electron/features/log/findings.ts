import { groupsOf } from '../../../shared/basics/groups.ts'
import { excerpt, listOf, listFirstFew } from '../../../shared/basics/text.ts'
import type { Action } from '../../../shared/findings/action.ts'
import { blame, bySeverity, type Blame } from '../../../shared/findings/finding.ts'
import { findingOf, type EvidenceList } from '../../../shared/findings/rule.ts'
import type { LoggedFinding } from '../../../shared/log/result.ts'
import { isRoom } from '../../../shared/room/reference.ts'
import { sentences } from '../check/evidence.ts'
import type { GroupAttribution } from './attribution.ts'
import { STAGE, type LoggedRoute } from './incident.ts'
import type { FindingSubject, IncidentGroup, FindingTemplate } from './rule.ts'

const QUOTED_CASES = 3
const MAX_QUOTES = 7
const MAX_VIA = 3

const REQUESTS: Record<LoggedRoute, string> = {
  send: 'transactions',
  join: 'joins',
  invite: 'invites',
  keys: 'key requests',
  devices: 'requests for device keys',
  media: 'media requests',
  other: 'queries',
}

const GROUNDS: Record<NonNullable<GroupAttribution['ground']>, string> = {
  many: 'Unrelated servers seldom all fail alike, which points to this side.',
  witnesses: 'Other servers got past that point at the time.',
  follows: 'That follows from its failed request for those keys, which has a finding of its own.',
}

/** One finding for each wording and blame. What this server's admin can mend comes first, and a cause before its consequence. */
export function findingsOf(rulings: readonly GroupAttribution[], own: string | null): LoggedFinding[] {
  return groupsOf(rulings, ({ wording }) => wording)
    .flatMap(([, alike]) => groupsOf(alike, ({ who }) => who))
    .map(([who, group]) => ({ rank: rankOf(group), isOpen: who === 'unknown', finding: findingOn(group, own) }))
    .sort(
      (a, b) =>
        bySeverity(a.finding, b.finding) ||
        a.rank - b.rank ||
        b.finding.count - a.finding.count ||
        Number(a.isOpen) - Number(b.isOpen),
    )
    .map(({ finding }) => finding)
}

/** Dead servers are in every log, so what happened to this server's own users and visitors comes before them. */
function rankOf([{ who, ground, found, wording }]: [GroupAttribution, ...GroupAttribution[]]): number {
  if (who === 'own-admin') return wording.code === 'inbound.no-key' ? 1 : 0
  if (ground === 'follows') return 4
  return found.symptom.reach === undefined ? 2 : 3
}

function findingOn(rulings: [GroupAttribution, ...GroupAttribution[]], own: string | null): LoggedFinding {
  const about = aboutOf(rulings, own)
  const ruling = rulings.find(({ found }) => found === about.cases[0]) ?? rulings[0]
  const { wording, ground, doubt } = ruling
  const rooms = wording.next === 'room' ? roomsOf(about.cases) : []
  const isOver = rulings.every((each) => each.isOver)
  const blamed = blameOf(ruling, about.servers)
  const finding = findingOf(wording.code, {
    severity: wording.severity ?? (isOver ? 'warning' : 'error'),
    title: wording.title,
    blame: isOver ? { ...blamed, sentence: 'Nobody need act, unless it comes back.' } : blamed,
    message: sentences(
      wording.message(about),
      rooms.length > 0 &&
        `${rooms.length === 1 ? 'Room' : 'Rooms'}: ${listFirstFew(rooms, (room) => excerpt(room, 80))}.`,
      ground !== null && GROUNDS[ground],
      doubt ?? false,
      isOver && 'Later lines show it working again.',
    ),
    evidence: evidenceOf(about.cases, about.words),
    ...wording.remedy?.(about),
  })
  return {
    ...finding,
    servers: about.servers,
    count: about.cases.reduce((sum, { count }) => sum + count, 0),
    isOver,
    next: actionOf(wording, about),
  }
}

function blameOf({ wording, who, isLikely }: GroupAttribution, servers: string[]): Blame {
  if (wording.who) return wording.who
  if (who === 'unknown') return blame(who, 'The log does not show which side must act.')
  const others = servers.length === 1 ? `admin of ${servers.join()}` : 'admins of those servers'
  const admin = who === 'own-admin' ? 'admin of this server' : others
  const sentence = isLikely
    ? `Probably the ${admin} must act. The log does not symptom out the other side.`
    : `The ${admin} must act.`
  return { who, isCertain: !isLikely, sentence }
}

function evidenceOf(cases: IncidentGroup[], words: string): EvidenceList {
  const quoted = cases.filter(({ sample }) => sample.quotes.length > 0).slice(0, QUOTED_CASES)
  // The first in full, and of the others the line that says most.
  const quotes = quoted.flatMap(({ sample }, index) => (index === 0 ? sample.quotes : sample.quotes.slice(-1)))
  if (quotes.length === 0) return [words]
  return quotes
    .slice(0, MAX_QUOTES)
    .filter((one, index, all) => all.findIndex(({ file, line }) => file === one.file && line === one.line) === index)
    .map(({ file, line, request, message }) => ({ kind: 'log-line', file, line, request, message }))
}

const roomsOf = (cases: IncidentGroup[]) => [...new Set(cases.flatMap(({ rooms }) => [...(rooms?.keys() ?? [])]))]

function actionOf({ next }: FindingTemplate, { own, servers, cases }: FindingSubject): Action {
  const [other] = servers
  if (next === 'room') {
    const room = roomsOf(cases).find(isRoom) ?? null
    const via = cases
      .filter(({ rooms, isInbound }) => !isInbound && rooms?.has(room ?? ''))
      .map(({ peer }) => peer.name)
    return { command: 'room', room, via: [...new Set(via)].filter(Boolean).slice(0, MAX_VIA) }
  }
  if (next === 'check-own' || other === undefined) return { command: 'check', server: own }
  return next === 'check' ? { command: 'check', server: other } : { command: 'between', own, other }
}

const showsLife = ({ found: { peer } }: GroupAttribution) => peer.lastHeard > 0 || (peer.reached[STAGE.answer] ?? 0) > 0

/** The first is the one that is quoted and tested: it still fails, the wording was chosen for it, and it is alive. */
const mostTellingFirst = (a: GroupAttribution, b: GroupAttribution) =>
  Number(a.isOver) - Number(b.isOver) ||
  Number(a.isFolded) - Number(b.isFolded) ||
  Number(showsLife(b)) - Number(showsLife(a)) ||
  b.found.count - a.found.count

function aboutOf(rulings: GroupAttribution[], own: string | null): FindingSubject {
  const cases = rulings.toSorted(mostTellingFirst).map(({ found }) => found)
  const servers = [...new Set(cases.map(({ peer }) => peer.name))].filter(Boolean)
  const words = cases.find(({ sample }) => sample.words !== '')?.sample.words ?? ''
  const routes = new Set(cases.flatMap(({ failed }) => Object.keys(failed)))
  const kinds = Object.entries(REQUESTS).flatMap(([route, name]) => (routes.has(route) ? name : []))
  return {
    own,
    servers,
    names: servers.length > 0 ? listFirstFew(servers) : 'other servers',
    requests: kinds.length > 3 || kinds.join() === REQUESTS.other ? 'requests' : listOf(kinds),
    words: words === '' ? 'the reason is not in these lines' : `"${words}"`,
    cases,
  }
}
