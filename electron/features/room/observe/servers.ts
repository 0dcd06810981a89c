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
import type { Account } from '../../homeserver/account.ts'
import type { ObservedJoinedRoom, TracedMessage } from '../observations.ts'
import { joiningUserOf, overNetwork, type RoomContext } from './context.ts'
import { serverHasEvent, requestMakeJoin } from './federation.ts'
import { readerFor } from './state.ts'

/** The homeserver tests at most this many servers. A room with no more than this is always swept. */
export const FEW_SERVERS = 25
/** The state at an event cannot be paged, and takes about 400 bytes for each member. */
const MAX_MEMBERS_AT_EVENT = 20_000
const NO_BACKOFF = { failingSince: null, lastFailureAt: null, retryIntervalMs: 0 }

/** Begins a trace with what the homeserver itself knows of the message. */
export async function beginTrace(account: Account, trace: EventTrace, members: number): Promise<TracedMessage> {
  const { roomId, eventId } = trace
  const withMembers = members <= MAX_MEMBERS_AT_EVENT
  const context = await readerFor(account).context(roomId, eventId, withMembers).catch(orNull)
  // The homeserver may have an event that it does not show to this user.
  const askItself = () => overNetwork(account, (network) => serverHasEvent(network, account.serverName, trace))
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
  return {
    hasEvent,
    detail: hasEvent === null ? `Response to the request for the message: ${describeHttpResult(reply)}` : '',
  }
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
    // Fedlens's own backoff is ignored, to show who answers now. A wait that a server asked for still applies.
    settings: { ...UNSIGNED, ignoreBackoff: true },
    trace: trace ?? undefined,
    homeserverFailsToo: servers.every((server) => isFailing(backoffOf(server))),
    onExamined: ({ attempt, traced }) =>
      trace && traced && seen.traced?.answers.set(attempt.server, answerOf(traced, trace)),
  })
  const { result } = running
  seen.sweepId = result.sweep.id
  seen.tried = result.destinations
  const cancel = () => running.stop()
  stop.addEventListener('abort', cancel)
  if (stop.aborted) cancel()
  await running.finished.finally(() => stop.removeEventListener('abort', cancel))
  seen.sweepNotices = result.notices
}

/**
 * Has the homeserver test the most important servers, the largest first. Among those that answer this computer, the
 * ones that it is backing off from come first. In a large room, a server that fails here and has a backoff is left out.
 */
export async function testFromHomeserver(
  { account }: RoomContext,
  seen: ObservedJoinedRoom,
  servers: readonly string[],
): Promise<void> {
  const outcomes = new Map(seen.tried.map(({ server, outcome }) => [server, outcome]))
  const isBackingOff = (server: string) => isFailing(seen.rows?.get(server) ?? NO_BACKOFF)
  const answering = servers
    .filter((server) => outcomes.get(server) === 'reachable')
    .sort((a, b) => Number(isBackingOff(b)) - Number(isBackingOff(a)))
  const failing = servers
    .filter((server) => ['unreachable', 'not-tried'].includes(outcomes.get(server) ?? '') && parseServerName(server))
    .filter((server) => servers.length <= FEW_SERVERS || !isBackingOff(server))
    .slice(0, Math.max(Math.floor(FEW_SERVERS / 2), FEW_SERVERS - answering.length))
  const outboundResults = await Promise.all([
    testOutboundTo(account, answering.slice(0, FEW_SERVERS - failing.length)),
    testOutboundTo(account, failing, judgeOutboundToUnreachable),
  ])
  for (const result of outboundResults.flat()) seen.outboundResults.set(result.server, result)
}

/**
 * Other servers' copies of the room may differ from the homeserver's. A `make_join` to each of the largest shows that.
 */
export async function requestMakeJoins(
  run: RoomContext,
  seen: ObservedJoinedRoom,
  servers: readonly string[],
): Promise<void> {
  const user = joiningUserOf(run, seen.facts.version === null ? null : [seen.facts.version])
  if (!user) return
  const answering = new Set(seen.tried.flatMap(({ server, outcome }) => (outcome === 'reachable' ? server : [])))
  const largest = servers.filter((server) => answering.has(server)).slice(0, FEW_SERVERS)
  await overNetwork(run.account, (network) =>
    mapLimited(largest, async (server) => {
      const response = await requestMakeJoin(network, server, seen.roomId, user)
      if (response) seen.makeJoins.set(server, response)
    }),
  )
}
