// What homeservers have seen of each other: in tests between two servers, in their records, and in rooms and logs.
import { printable, sentences } from '../basics/text.ts'
import { DAY_MS } from '../basics/time.ts'
import type { PairResult } from '../between/result.ts'
import type { CheckResult } from '../check/result.ts'
import type { Action } from '../findings/action.ts'
import { hasTrait, isOneOf, type StoredCode } from '../findings/codes.ts'
import { asClause, blameAdmin, blamedServer, UNKNOWN_SIDE, type Blame, type Finding } from '../findings/finding.ts'
import { briefFinding } from '../findings/rule.ts'
import { catchUpStatus } from '../homeserver/catch-up.ts'
import { isFailing } from '../homeserver/destination.ts'
import type { LoggedFinding } from '../log/result.ts'
import type { RoomResult } from '../room/result.ts'
import { homeserverFindings } from '../watch/rules.ts'
import { type AskedRequest, type HomeserverFacts, type OpenedLog, type ServerFacts } from './facts.ts'
import { isError, type KnownFault } from './result.ts'

/** What a test can show of one direction. */
type LinkPart =
  /** A small signed request gets through. */
  | 'request'
  /** Both servers' routes and keys work too. */
  | 'routes'
  /** The receiver passes a check from this computer. */
  | 'check'
  /** The federation sender runs. */
  | 'sender'
  | 'no-backoff'
  /** The receiver's public address leads to the homeserver that its admin is signed in to. */
  | 'installation'
  /** Large messages, and those that a firewall may refuse, get through. */
  | 'content'

/** Null is the server that wrote a log which does not name it. */
export interface LinkEnds {
  from: string | null
  to: string | null
}

export interface LinkPass extends LinkEnds, Pick<KnownFault, 'source' | 'at'> {
  parts: LinkPart[]
}

export interface LinkFault extends KnownFault {
  /** It is over once a later test has seen `needs` work in these. */
  directions: LinkEnds[]
  needs: LinkPart
  /** Only a test after this time counts. */
  until: number
  /** The test that found it, if that was one between two servers. */
  pair?: PairResult
}

function partThatShows(code: StoredCode): LinkPart {
  if (code === 'federation.not-sending') return 'sender'
  if (code === 'backoff.active') return 'no-backoff'
  if (isOneOf(code, 'proxy.body-limit', 'proxy.filters-content')) return 'content'
  const stopsAnyRequest =
    hasTrait(code, 'outbound') ||
    hasTrait(code, 'before-http') ||
    isOneOf(code, 'federation.allow-list', 'keys.changed', 'watch.cut-off', 'outbound.not-reached')
  return stopsAnyRequest ? 'request' : 'routes'
}

function passesOfPair({ directions, checks, standing, finishedAt: at }: PairResult): LinkPass[] {
  return directions.map(({ from, to, status }) => {
    const works = status === 'ok'
    const passesCheck = works || checks.some((one) => one.server === to && one.conclusive && one.verdict !== 'failing')
    const parts: LinkPart[] = works ? ['request', 'routes'] : []
    if (passesCheck) parts.push('check')
    if (works && standing?.homeserver === from) parts.push('sender', 'no-backoff')
    if (passesCheck && status !== 'broken' && standing?.homeserver === to) parts.push('installation')
    return { source: 'between', at, from, to, parts }
  })
}

function partThatShowsIn({ checks, standing }: PairResult, finding: Finding): LinkPart {
  const { code } = finding
  const blamed = blamedServer(finding)
  if (code === 'keys.other-installation') return standing?.homeserver === blamed ? 'installation' : 'routes'
  const isOfHomeservers = hasTrait(code, 'outbound') || isOneOf(code, 'federation.allow-list', 'backoff.active')
  const failsCheck = checks.some((one) => one.server === blamed && one.conclusive && one.verdict === 'failing')
  return failsCheck && !isOfHomeservers && code !== 'keys.changed' ? 'check' : partThatShows(code)
}

/** One fault can break both directions, as a receiver must fetch the sender's keys. It is tested where its cause is. */
function directionsOfCause(finding: Finding, broken: LinkEnds[]): LinkEnds[] {
  const { code } = finding
  const blamed = blamedServer(finding)
  if (code === 'federation.allow-list') return broken
  const isOutbound = hasTrait(code, 'outbound') || isOneOf(code, 'keys.changed', 'backoff.active')
  const own = broken.filter(({ from, to }) => blamed === (isOutbound ? from : to))
  return own.length > 0 ? own : broken
}

function faultsOfPair(pair: PairResult, server: string): LinkFault[] {
  const { servers, finishedAt: at } = pair
  const broken = pair.directions.filter(({ status }) => status === 'broken')
  if (broken.length === 0) return []
  return pair.findings.filter(isError).map((finding, index) => ({
    ...finding,
    source: 'between',
    at,
    until: at,
    summary: index === 0 ? pair.summary : `${finding.title}. ${finding.blame.sentence}`,
    peers: servers.filter((name) => name !== server),
    directions: directionsOfCause(finding, broken),
    needs: partThatShowsIn(pair, finding),
    next: { command: 'between', own: servers[0], other: servers[1] },
    pair,
  }))
}

interface RequestFailure extends Pick<KnownFault, 'source' | 'at' | 'summary' | 'message'> {
  code: StoredCode
}

/** A homeserver failed to reach the server, and nothing shows which side is at fault. */
function failedRequest(from: string, to: string, { code, message, ...seen }: RequestFailure): LinkFault {
  return {
    ...briefFinding({ code, severity: 'error', message }, UNKNOWN_SIDE),
    ...seen,
    until: seen.at,
    peers: [from],
    directions: [{ from, to }],
    needs: 'request',
    next: { command: 'between', own: from, other: to },
  }
}

/** The server answered this computer, and a homeserver that was then asked did not reach it. */
function faultOfRequest({ from, to, at, status, detail }: AskedRequest): LinkFault {
  const problem = status === 'skipped' ? 'reached none of the servers that it was asked about' : 'cannot reach it'
  const summary = `${printable(to)} answers this computer, but ${printable(from)} ${problem}. A reset would not help.`
  return failedRequest(from, to, { code: 'outbound.not-reached', source: 'homeserver', at, summary, message: detail })
}

function faultsOfWatch({ name, watched }: HomeserverFacts): LinkFault[] {
  const cutOff = watched?.isOn && homeserverFindings({ ...watched, unreadable: null }, 0)[0]
  if (!cutOff || cutOff.code !== 'watch.cut-off') return []
  const at = watched.checkedAt ?? 0
  const failed = cutOff.destinations.map((peer) => peer.toLowerCase())
  const [other] = failed
  if (other === undefined) return []
  return [
    {
      ...cutOff,
      source: 'watch',
      at,
      until: at,
      summary: cutOff.message,
      message: cutOff.detail,
      peers: failed,
      directions: failed.map((to) => ({ from: name, to })),
      needs: 'request',
      next: { command: 'between', own: name, other },
    },
  ]
}

/** A cleared backoff shows nothing about requests. Only a delivery does. */
function passesOfRecord({ name: from, polledAt, recordOf }: HomeserverFacts, to: string): LinkPass[] {
  const record = recordOf(to)
  if (!record) return []
  const { destination, reset } = record
  const hasCaughtUp = catchUpStatus(destination) === 'caught-up'
  const readAt = Math.max(polledAt ?? 0, reset?.at ?? 0)
  const pass = (at: number | undefined | false, ...parts: LinkPart[]): LinkPass[] =>
    at ? [{ source: 'homeserver', at, from, to, parts }] : []
  return [
    ...pass(!isFailing(destination) && readAt, 'no-backoff'),
    ...pass(reset?.outcome === 'recovered' && reset.at, 'request', 'sender'),
    ...pass(hasCaughtUp && destination.count?.woken?.at, 'request', 'sender'),
  ]
}

function passesOfCheck({ server, depth, findings, capabilities, finishedAt: at }: CheckResult): LinkPass[] {
  const hasPassed = capabilities.messages === 'ok' && !findings.some(({ code }) => partThatShows(code) === 'content')
  return depth === 'thorough' && hasPassed ? [{ source: 'check', at, from: null, to: server, parts: ['content'] }] : []
}

function passesOfRoom({ homeserver, servers, findings, conclusive, finishedAt: at }: RoomResult): LinkPass[] {
  const isSending = conclusive && !findings.some(({ code }) => code === 'federation.not-sending')
  return servers.flatMap(({ server, isReached, standing }) => {
    const parts: LinkPart[] = isReached ? ['request'] : []
    if (isSending && standing === 'receiving') parts.push('sender')
    return parts.length > 0
      ? { source: 'room', at, from: homeserver.toLowerCase(), to: server.toLowerCase(), parts }
      : []
  })
}

/** A room's dead servers are no fault of the homeserver, so they count only for themselves. */
function faultsOfRoom({ homeserver, servers, findings, finishedAt: at }: RoomResult, server: string): LinkFault[] {
  const own = homeserver.toLowerCase()
  if (own !== server) {
    const row = servers.find((one) => one.server.toLowerCase() === server)
    // Where this computer fails too, the server's own attempt has the fault.
    if (row?.isReached !== false || (row.cause !== null && !hasTrait(row.cause, 'depends-on-sender'))) return []
    const summary = `${printable(own)} could not reach ${printable(server)} when a room was diagnosed.`
    const code = row.cause ?? 'outbound.unreachable'
    return [failedRequest(own, server, { code, source: 'room', at, summary, message: row.detail })]
  }
  const peers = servers.map((row) => row.server.toLowerCase()).filter((name) => name !== own)
  return findings
    .filter(({ code }) => code === 'federation.not-sending')
    .map((finding) => ({
      ...finding,
      source: 'room',
      at,
      until: at,
      summary: `The federation sender of ${printable(own)} is not sending. ${finding.blame.sentence}`,
      peers,
      directions: peers.map((to) => ({ from: own, to })),
      needs: 'sender',
      next: { command: 'between', own, other: peers[0] ?? own },
    }))
}

function blameInLog({ blame }: LoggedFinding, own: string | null, peer: string): Blame {
  if (blame.who === 'other-admins') return blameAdmin(peer, blame)
  return blame.who === 'own-admin' && own !== null ? blameAdmin(own, blame) : blame
}

/** A log's own faults count for the server that wrote it, and every fault for the servers that it names. */
function faultsOfLog({ server: writer, findings, openedAt }: OpenedLog, server: string): LinkFault[] {
  const own = writer?.toLowerCase() ?? null
  return findings.flatMap((finding): LinkFault[] => {
    const { direction, lastAt, code, title } = finding
    const named = finding.servers.map((name) => name.toLowerCase())
    const others = own === server ? named : named.filter((name) => name === server)
    const [other] = others
    if (!isError(finding) || finding.isOver || direction === null || other === undefined) return []
    if (own === server && finding.blame.who !== 'own-admin') return []
    const blame = blameInLog(finding, own, other)
    const log = own === null ? 'The log that you opened' : `The log of ${printable(own)}`
    const next: Action = { command: 'between', own, other }
    return [
      {
        ...finding,
        blame,
        next,
        source: 'log',
        at: Math.min(lastAt ?? openedAt, openedAt),
        // A log's times name no time zone.
        until: Math.min((lastAt ?? openedAt) + DAY_MS, openedAt),
        summary: sentences(`${log} shows a fault with ${printable(other)}: ${asClause(title)}.`, blame.sentence),
        peers: own === server ? others : own === null ? [] : [own],
        directions: others.map((name) =>
          direction === 'outbound' ? { from: own, to: name } : { from: name, to: own },
        ),
        needs: partThatShows(code),
      },
    ]
  })
}

/** Every fault that was ever found between the server and another. */
export function linkFaultsIn({ server, pairs, requests, rooms, log, homeservers }: ServerFacts): LinkFault[] {
  return [
    ...pairs.flatMap((pair) => faultsOfPair(pair, server)),
    ...requests.filter((request) => request.to === server && request.status !== 'ok').map(faultOfRequest),
    ...homeservers.filter(({ name }) => name === server).flatMap(faultsOfWatch),
    ...rooms.flatMap((room) => faultsOfRoom(room, server)),
    ...(log ? faultsOfLog(log, server) : []),
  ]
}

/** All that was ever seen to work. Of the server's own destinations, only `peers` are looked up. */
export function linkPassesIn(
  { server, checks, pairs, requests, rooms, homeservers }: ServerFacts,
  peers: string[],
): LinkPass[] {
  return [
    ...pairs.flatMap(passesOfPair),
    ...requests.flatMap(({ from, to, at, status }): LinkPass[] =>
      status === 'ok' ? [{ source: 'homeserver', at, from, to, parts: ['request'] }] : [],
    ),
    ...homeservers.flatMap((one) => (one.name === server ? peers : [server]).flatMap((to) => passesOfRecord(one, to))),
    ...rooms.flatMap(passesOfRoom).filter(({ from, to }) => from === server || to === server),
    ...checks.flatMap(passesOfCheck),
  ]
}
