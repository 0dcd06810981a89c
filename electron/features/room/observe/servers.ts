import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { isFailing } from '../../../../shared/homeserver/destination.ts'
import { UNSIGNED } from '../../../core/app/networks.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import type { HttpResult } from '../../../core/net/http.ts'
import { hasEventIn, type EventTrace } from '../../../core/probe/event-trace.ts'
import { describeHttpResult } from '../../../core/probe/responses.ts'
import { mapLimited } from '../../homeserver/destination-sync.ts'
import { judgeOutboundToUnreachable, testOutboundTo } from '../../homeserver/outbound-test.ts'
import { hintMsOf } from '../../homeserver/sweeps.ts'
import { startSweep } from '../../sweep/start.ts'
import type { Account } from '../accounts.ts'
import type { ObservedJoinedRoom, TracedMessage } from '../observations.ts'
import { joiningUserOf, overNetwork, type RoomContext } from './context.ts'
import { askForEvent, requestMakeJoin } from './federation.ts'
import { readerFor } from './state.ts'

/** The homeserver is asked about this many servers at most, and a room with no more is swept unasked. */
export const FEW_SERVERS = 25
/** The state at an event comes whole, at about 400 bytes a member. */
const MAX_MEMBERS_THEN = 20_000
const NO_BACKOFF = { failingSince: null, lastFailureAt: null, retryIntervalMs: 0 }

/** Begins a trace with what the homeserver itself knows of the message. */
export async function beginTrace(account: Account, trace: EventTrace, members: number): Promise<TracedMessage> {
  const { roomId, eventId } = trace
  const withMembers = members <= MAX_MEMBERS_THEN
  const context = await readerFor(account).context(roomId, eventId, withMembers).catch(orNull)
  // A user is not shown all that their homeserver has.
  const askItself = () => overNetwork(account, (network) => askForEvent(network, account.serverName, trace))
  const hasEvent = context !== null || (account.admin ? false : await askItself())
  return {
    eventId,
    origin: context?.origin ?? null,
    present: withMembers && context?.present.size ? context.present : null,
    answers: new Map([[account.serverName, { hasEvent, detail: '' }]]),
  }
}

function answerOf(reply: HttpResult, trace: EventTrace) {
  const hasEvent = hasEventIn(reply.kind === 'response' ? reply : null, trace)
  return { hasEvent, detail: hasEvent === null ? `Asked for the message, it said: ${describeHttpResult(reply)}` : '' }
}

/** Tries each server from this computer, in the order of the homeserver's hints, and fills in what it learns. */
export async function sweepRoom(
  { account, stop }: RoomContext,
  seen: ObservedJoinedRoom,
  servers: readonly string[],
  trace: EventTrace | null,
) {
  const { context, realm } = account
  const backoffOf = (server: string) => seen.rows?.get(server) ?? NO_BACKOFF
  const name = seen.facts.name ?? seen.reference.room
  const running = await startSweep(context, {
    name: trace ? `A message in ${name}` : name,
    targets: servers.map((server) => ({ server, hintMs: hintMsOf(backoffOf(server)) })),
    realm,
    // The question is who answers now, so Fedlens's own waits are set aside. Those that a server stated still hold.
    settings: { ...UNSIGNED, ignoreBackoff: true },
    trace: trace ?? undefined,
    isCorroborated: servers.every((server) => isFailing(backoffOf(server))),
    onExamined: ({ attempt, traced }) =>
      trace && traced && seen.traced?.answers.set(attempt.server, answerOf(traced, trace)),
  })
  const { result: report } = running
  seen.sweepId = report.sweep.id
  seen.tried = report.destinations
  const cancel = () => running.stop()
  stop.addEventListener('abort', cancel)
  if (stop.aborted) cancel()
  await running.finished.finally(() => stop.removeEventListener('abort', cancel))
  seen.sweepNotices = report.notices
}

/**
 * Has the homeserver try the servers that matter most, the largest first. Of those that answer, one that it is backing
 * off from comes first. Of the rest, its backoff has already said enough, unless the room is small.
 */
export async function askHomeserver(
  { account }: RoomContext,
  seen: ObservedJoinedRoom,
  servers: readonly string[],
): Promise<void> {
  const outcomes = new Map(seen.tried.map(({ server, outcome }) => [server, outcome]))
  const isHeld = (server: string) => isFailing(seen.rows?.get(server) ?? NO_BACKOFF)
  const answering = servers
    .filter((server) => outcomes.get(server) === 'reachable')
    .sort((a, b) => Number(isHeld(b)) - Number(isHeld(a)))
  const silent = servers
    .filter((server) => ['unreachable', 'not-tried'].includes(outcomes.get(server) ?? '') && parseServerName(server))
    .filter((server) => servers.length <= FEW_SERVERS || !isHeld(server))
    .slice(0, Math.max(Math.floor(FEW_SERVERS / 2), FEW_SERVERS - answering.length))
  const reaches = await Promise.all([
    testOutboundTo(account, answering.slice(0, FEW_SERVERS - silent.length)),
    testOutboundTo(account, silent, judgeOutboundToUnreachable),
  ])
  for (const reach of reaches.flat()) seen.reaches.set(reach.server, reach)
}

/** The others' copies of the room may differ from the homeserver's. A rehearsed join at each of the largest tells. */
export async function requestMakeJoins(
  visit: RoomContext,
  seen: ObservedJoinedRoom,
  servers: readonly string[],
): Promise<void> {
  const joiner = joiningUserOf(visit, seen.facts.version === null ? null : [seen.facts.version])
  if (!joiner) return
  const answering = new Set(seen.tried.flatMap(({ server, outcome }) => (outcome === 'reachable' ? server : [])))
  const largest = servers.filter((server) => answering.has(server)).slice(0, FEW_SERVERS)
  await overNetwork(visit.account, (network) =>
    mapLimited(largest, async (server) => {
      const said = await requestMakeJoin(network, server, seen.roomId, joiner)
      if (said) seen.makeJoins.set(server, said)
    }),
  )
}
