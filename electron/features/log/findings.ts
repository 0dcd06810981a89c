import { groupsOf } from '../../../shared/basics/groups.ts'
import { excerpt, listFirstFew, listOf, sentences } from '../../../shared/basics/text.ts'
import type { Action } from '../../../shared/findings/action.ts'
import { blame, bySeverity, type Blame } from '../../../shared/findings/finding.ts'
import { findingOf, type EvidenceList } from '../../../shared/findings/rule.ts'
import type { LoggedFinding } from '../../../shared/log/result.ts'
import { isRoom } from '../../../shared/room/reference.ts'
import type { GroupAttribution } from './attribution.ts'
import { PROGRESS, type LoggedRoute } from './incident.ts'
import type { FindingSubject, IncidentGroup, FindingTemplate } from './rule.ts'

const QUOTED_GROUPS = 3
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

const BASIS_SENTENCES: Record<NonNullable<GroupAttribution['basis']>, string> = {
  outage: 'Unrelated servers rarely all fail in the same way, so this points to a fault on your side.',
  'others-work': 'At the same time, requests to other servers got further.',
  'key-fetch': 'The cause is the failed request for those keys, which has its own finding.',
}

type AlikeAttributions = [GroupAttribution, ...GroupAttribution[]]

/** One finding for each template and side, the most harmful first. */
export function findingsOf(attributions: readonly GroupAttribution[], own: string | null): LoggedFinding[] {
  return groupsOf(attributions, ({ template }) => template)
    .flatMap(([, alike]) => groupsOf(alike, ({ who }) => who))
    .map(([who, alike]) => ({
      rank: HARMS.indexOf(harmOf(alike)),
      isUnknown: who === 'unknown',
      finding: findingFor(alike, own),
    }))
    .sort(
      (a, b) =>
        bySeverity(a.finding, b.finding) ||
        a.rank - b.rank ||
        b.finding.count - a.finding.count ||
        Number(a.isUnknown) - Number(b.isUnknown),
    )
    .map(({ finding }) => finding)
}

/**
 * The worst first, and a cause before its consequence. A server that loses messages harms every room with it, and a
 * refused join one user. Every large log has destinations that died long ago, so they rank below those seen alive.
 */
const HARMS = [
  'own-fault',
  'own-key-fetch',
  'messages-lost',
  'dead-destination',
  'key-fetch',
  'join-fails',
  'nothing-broken',
] as const

function harmOf(alike: AlikeAttributions): (typeof HARMS)[number] {
  const [{ who, basis, group, template }] = alike
  if (isNothingBroken(template)) return 'nothing-broken'
  if (isAboutRoom(template)) return alike.some(losesEvents) ? 'messages-lost' : 'join-fails'
  if (who === 'own-admin') return template.code === 'inbound.no-key' ? 'own-key-fetch' : 'own-fault'
  if (basis === 'key-fetch') return 'key-fetch'
  return group.symptom.progress === undefined || alike.some(isAlive) ? 'messages-lost' : 'dead-destination'
}

/** The user needs an invite, or has a wrong address. */
const isNothingBroken = ({ who }: FindingTemplate) => who?.who === 'member' || who?.who === 'user'

const losesEvents = ({ group: { failed } }: GroupAttribution) => !failed.join && !failed.invite

function findingFor(attributions: AlikeAttributions, own: string | null): LoggedFinding {
  const subject = subjectOf(attributions, own)
  const attribution = attributions.find(({ group }) => group === subject.groups[0]) ?? attributions[0]
  const { template, basis, caveat } = attribution
  const rooms = isAboutRoom(template) ? roomNamesIn(subject.groups) : []
  const isOver = attributions.every((each) => each.isOver)
  const blamed = blameOf(attribution, subject.servers)
  const finding = findingOf(template.code, {
    severity: template.severity ?? (isOver || isNothingBroken(template) ? 'warning' : 'error'),
    title: template.title,
    blame: isOver ? { ...blamed, sentence: 'Nobody needs to act, unless it fails again.' } : blamed,
    message: sentences(
      template.message(subject),
      rooms.length > 0 &&
        `${rooms.length === 1 ? 'Room' : 'Rooms'}: ${listFirstFew(rooms, (room) => excerpt(room, 80))}.`,
      basis !== null && BASIS_SENTENCES[basis],
      caveat ?? false,
      isOver && 'Later lines show that this works again.',
    ),
    evidence: evidenceOf(subject.groups, subject.reason),
    ...template.remedy?.(subject),
  })
  return {
    ...finding,
    servers: subject.servers,
    rooms,
    count: subject.groups.reduce((sum, { count }) => sum + count, 0),
    isOver,
    lastAt: lastTimeOf(subject.groups),
    direction: isAboutRoom(template) ? null : directionOf(subject.groups),
    next: actionOf(template, subject),
  }
}

const isAboutRoom = ({ code }: FindingTemplate) => code.startsWith('room.')

const directionOf = (groups: IncidentGroup[]) => (groups.every(({ isInbound }) => isInbound) ? 'inbound' : 'outbound')

const lastTimeOf = (groups: IncidentGroup[]) =>
  groups.reduce<number | null>((last, { lastAt }) => (lastAt === null ? last : Math.max(last ?? lastAt, lastAt)), null)

function blameOf({ template, who, isLikely }: GroupAttribution, servers: string[]): Blame {
  if (template.who) return template.who
  if (who === 'unknown') return blame(who, 'The log does not show which side must act.')
  const others = servers.length === 1 ? `admin of ${servers.join()}` : 'admins of those servers'
  const admin = who === 'own-admin' ? 'admin of your homeserver' : others
  const sentence = isLikely
    ? `Probably the ${admin} must act. The log does not rule out the other side.`
    : `The ${admin} must act.`
  return { who, isCertain: !isLikely, sentence }
}

function evidenceOf(groups: IncidentGroup[], reason: string): EvidenceList {
  const quoted = groups.filter(({ sample }) => sample.quotes.length > 0).slice(0, QUOTED_GROUPS)
  // All lines of the first group, and only the last line of the others.
  const quotes = quoted.flatMap(({ sample }, index) => (index === 0 ? sample.quotes : sample.quotes.slice(-1)))
  if (quotes.length === 0) return [reason]
  return quotes
    .slice(0, MAX_QUOTES)
    .filter((one, index, all) => all.findIndex(({ file, line }) => file === one.file && line === one.line) === index)
    .map(({ file, line, request, message }) => ({ kind: 'log-line', file, line, request, message }))
}

const roomsOf = (groups: IncidentGroup[]) => [...new Set(groups.flatMap(({ rooms }) => [...(rooms?.keys() ?? [])]))]

function roomNamesIn(groups: IncidentGroup[]): string[] {
  const aliases = new Map(groups.flatMap((group) => [...(group.aliases ?? [])]))
  return [...new Set(roomsOf(groups).map((room) => aliases.get(room) ?? room))]
}

function actionOf({ next }: FindingTemplate, { own, servers, groups }: FindingSubject): Action {
  const other = servers.find((server) => server !== own)
  if (next === 'room') {
    const room = roomsOf(groups).find(isRoom) ?? null
    const via = groups
      .filter(({ rooms, isInbound }) => !isInbound && rooms?.has(room ?? ''))
      .map(({ peer }) => peer.name)
    return { command: 'room', room, via: [...new Set(via)].filter(Boolean).slice(0, MAX_VIA) }
  }
  if (other === undefined) return { command: 'check', server: own }
  if (own !== null || next === 'between') return { command: 'between', own, other }
  return { command: 'check', server: next === 'check' ? other : null }
}

const isAlive = ({ group: { peer } }: GroupAttribution) =>
  peer.lastReceived > 0 || (peer.lastProgress[PROGRESS.response] ?? 0) > 0

/**
 * The first group is quoted and tested next, so prefer one that still fails, is a root cause, and whose server is
 * alive.
 */
const bestExampleFirst = (a: GroupAttribution, b: GroupAttribution) =>
  Number(a.isOver) - Number(b.isOver) ||
  Number(a.isExplained) - Number(b.isExplained) ||
  Number(isAlive(b)) - Number(isAlive(a)) ||
  b.group.count - a.group.count

function subjectOf(attributions: GroupAttribution[], own: string | null): FindingSubject {
  const groups = attributions.toSorted(bestExampleFirst).map(({ group }) => group)
  const servers = [...new Set(groups.map(({ peer }) => peer.name))].filter(Boolean)
  const reason = groups.find(({ sample }) => sample.reason !== '')?.sample.reason ?? ''
  const routes = new Set(groups.flatMap(({ failed }) => Object.keys(failed)))
  const kinds = Object.entries(REQUESTS).flatMap(([route, name]) => (routes.has(route) ? name : []))
  return {
    own,
    servers,
    names: servers.length > 0 ? listFirstFew(servers) : 'other servers',
    requests: kinds.length > 3 || kinds.join() === REQUESTS.other ? 'requests' : listOf(kinds),
    reason: reason === '' ? 'the reason is not in these lines' : `"${reason}"`,
    groups,
  }
}
