import { formatCount, plural } from '../../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { isFailing, type ListedDestination } from '../../../../shared/homeserver/destination.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import { messagesAfter, tokenAfterOrdering } from '../../../core/homeserver-api/room-queries.ts'
import type { EventTrace } from '../../../core/probe/event-trace.ts'
import type { UnsentMessage } from '../../between/observations.ts'
import { hasPositions, MAX_MEMBERS, MAX_SENDERS, unsentIn } from '../../between/observe/admin-records.ts'
import { mapLimited, MAX_ASKED_SINGLY, skipIfRefused } from '../../homeserver/destination-sync.ts'
import { testOutboundTo } from '../../homeserver/outbound-test.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import type { ObservedJoinedRoom } from '../observations.ts'
import type { RoomContext } from './context.ts'
import { testFromHomeserver, beginTrace, FEW_SERVERS, requestMakeJoins, sweepRoom } from './servers.ts'
import { readRoomState } from './state.ts'

/** Each interim result goes over every server, so a large room gets them less often. */
const pauseMs = (servers: number) => Math.max(150, servers / 10)

/** A busy room always has an event in transit. An event counts as undelivered only if it still is after this long. */
const DELIVERY_MS = 2 * SECOND_MS

/** The first interim result needs only the homeserver's own records. More follow as the other tests finish. */
export async function observeJoined(
  run: RoomContext,
  room: Pick<ObservedJoinedRoom, 'roomId' | 'membership' | 'listedAlias'>,
): Promise<ObservedJoinedRoom> {
  const { roomId } = room
  const { account, request, signer, showProgress } = run
  const { admin, serverName, context } = account
  const state = await readRoomState(account, roomId)
  const servers = [...state.members.keys()].filter((server) => server !== serverName)
  const { eventId } = request.reference
  const trace = signer && eventId !== null ? { signer, roomId, eventId } : null
  const [rows, traced] = await Promise.all([
    admin && readRows(admin, servers),
    trace && beginTrace(account, trace, state.facts.members ?? 0),
  ])
  const unseen = { unsent: null, sweepId: null, sweepNotices: [], tried: [] }
  const seen: ObservedJoinedRoom = {
    ...request,
    ...state,
    ...unseen,
    ...room,
    kind: 'joined',
    progress: 'running',
    rows,
    traced,
    undelivered: new Map(),
    outboundResults: new Map(),
    makeJoins: new Map(),
  }

  let cancelShowing: () => void = () => undefined
  function keepShowing(): void {
    showProgress(describeWork(seen, servers.length), seen)
    cancelShowing = context.clock.after(pauseMs(servers.length), keepShowing)
  }
  keepShowing()
  try {
    await Promise.all([admin && readRecords(admin, run, seen, servers), testServers(run, seen, servers, trace)])
  } finally {
    cancelShowing()
  }
  return { ...seen, progress: run.stop.aborted ? 'stopped' : 'complete' }
}

function describeWork({ tried, rows, undelivered, software }: ObservedJoinedRoom, total: number): string {
  const done = tried.filter(({ outcome }) => outcome !== 'not-tried').length
  const outOf = (count: number) => `${formatCount(count)} of ${plural(total, 'server')}`
  if (done < tried.length) return `Tried ${outOf(done)}…`
  return rows && hasPositions(software) && undelivered.size < total
    ? `Checked ${outOf(undelivered.size)} for undelivered messages…`
    : 'Asking the homeserver…'
}

async function readRecords(
  admin: AdminSession,
  { account, stop }: RoomContext,
  seen: ObservedJoinedRoom,
  servers: readonly string[],
) {
  if (!hasPositions(seen.software)) return
  const orderings = await findUndelivered(admin, seen, servers, stop)
  const [largest] = servers
  if (largest === undefined || stop.aborted) return
  const unsent = await findUnsentIn(admin, seen, orderings, largest).catch(orNull)
  // An allow-list would explain it too, and only a request rules that out.
  for (const result of unsent ? await testOutboundTo(account, [largest]) : []) seen.outboundResults.set(largest, result)
  seen.unsent = seen.outboundResults.get(largest)?.withheld ? null : unsent
}

async function testServers(
  run: RoomContext,
  seen: ObservedJoinedRoom,
  servers: readonly string[],
  trace: EventTrace | null,
): Promise<void> {
  if (servers.length === 0 || !(run.sweeps || trace || servers.length <= FEW_SERVERS)) return
  await sweepRoom(run, seen, servers, trace)
  if (!run.stop.aborted)
    await Promise.all([testFromHomeserver(run, seen, servers), requestMakeJoins(run, seen, servers)])
}

/** The destination rows of these servers. There is none for a server that the homeserver never contacted. */
async function readRows({ client }: AdminSession, servers: readonly string[]): Promise<Map<string, ListedDestination>> {
  const rows =
    servers.length > MAX_ASKED_SINGLY
      ? await client.destinations()
      : await mapLimited(servers, (server) => client.destination(server))
  return new Map(rows.flatMap((row) => (row ? [[row.server, row]] : [])))
}

/** For each server, the stream ordering of the room's newest event that was queued for it. Null if none was. */
type Orderings = ReadonlyMap<string, number | null>

/** Undefined where the homeserver does not say. */
async function orderingAt(
  { client }: AdminSession,
  server: string,
  roomId: string,
): Promise<number | null | undefined> {
  const rooms = await client.destinationRooms(server).catch(skipIfRefused)
  return rooms && hasPositions(null, rooms)
    ? (rooms.find((room) => room.roomId === roomId)?.ordering ?? null)
    : undefined
}

/** Synapse has no position before a first delivery, and then every queued event is undelivered. */
const isPast = (ordering: number | null, row: ListedDestination | undefined) =>
  ordering !== null && ordering > (row?.position ?? -Infinity)

/** Fills in which servers have undelivered events in this room, the largest first. It takes one request for each. */
async function findUndelivered(
  admin: AdminSession,
  seen: ObservedJoinedRoom,
  servers: readonly string[],
  stop: AbortSignal,
): Promise<Orderings> {
  const { roomId, rows, undelivered } = seen
  const orderings = new Map<string, number | null>()
  const toReadAgain: string[] = []

  await mapLimited(servers, async (server) => {
    if (stop.aborted) return
    const row = rows?.get(server)
    const ordering = row ? await orderingAt(admin, server, roomId) : null
    if (ordering === undefined) return
    orderings.set(server, ordering)
    if (row && !isFailing(row) && isPast(ordering, row)) toReadAgain.push(server)
    else undelivered.set(server, isPast(ordering, row))
  })

  if (toReadAgain.length === 0 || stop.aborted) return orderings
  await admin.connection.sleep(DELIVERY_MS)
  const again = await readRows(admin, toReadAgain)
  for (const server of toReadAgain) {
    const row = again.get(server)
    if (row) rows?.set(server, row)
    undelivered.set(server, isPast(orderings.get(server) ?? null, row))
  }
  return orderings
}

/** A large room always has a remote member, so the times of joins need not be read. */
async function unsentInLarge(
  { client }: AdminSession,
  seen: ObservedJoinedRoom,
  orderings: Orderings,
): Promise<UnsentMessage | null> {
  const { roomId, localUsers } = seen
  const newest = [...orderings.values()].reduce<number>((most, ordering) => Math.max(most, ordering ?? 0), 0)
  const [first] =
    newest === 0
      ? []
      : await messagesAfter(client, roomId, tokenAfterOrdering(newest), localUsers.slice(0, MAX_SENDERS))
  return first ? { roomId, ageMs: first.ageMs } : null
}

/** A message that the federation sender never processed. A stopped sender affects every server, so one is enough. */
async function findUnsentIn(
  admin: AdminSession,
  seen: ObservedJoinedRoom,
  orderings: Orderings,
  server: string,
): Promise<ObservedJoinedRoom['unsent']> {
  const { roomId, facts } = seen
  const ordering = orderings.get(server)
  if (ordering === undefined) return null
  const isLarge = (facts.members ?? 0) > MAX_MEMBERS
  const unsent = await (isLarge ? unsentInLarge(admin, seen, orderings) : unsentIn(admin, server, { roomId, ordering }))
  if (!unsent) return null
  // The message may be newer than `orderings`.
  await admin.connection.sleep(DELIVERY_MS)
  return (await orderingAt(admin, server, roomId)) === ordering ? { ...unsent, server } : null
}
