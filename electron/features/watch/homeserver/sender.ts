// Finds a federation sender that has stopped, with the admin API alone. Synapse records each event for each destination
// before it tries to deliver, even during a backoff. So a local message that is not recorded was never taken up.
import { serverIn } from '../../../../shared/basics/server-name.ts'
import { excerpt, printable } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import type { Destination } from '../../../../shared/homeserver/destination.ts'
import { MAX_SENDER_DELAY_MS } from '../../../../shared/homeserver/lag.ts'
import { SENDING, type SenderHealth } from '../../../../shared/watch/status.ts'
import {
  federatedRooms,
  messagesAfter,
  readMessages,
  tokenAfterOrdering,
  tokenAtEnd,
} from '../../../core/homeserver-api/room-queries.ts'
import type { UnsentRecord } from '../../../core/store/watch.ts'
import type { UnsentMessage } from '../../between/observations.ts'
import { MAX_MEMBERS, MAX_SENDERS, unsentIn } from '../../between/observe/admin-records.ts'
import { mapLimited, skipIfRefused } from '../../homeserver/destination-sync.ts'
import { testOutboundTo } from '../../homeserver/outbound-test.ts'
import type { AdminSession } from '../../homeserver/session.ts'

/** So the 1,000 rooms that are listed take two minutes. */
const ROOMS_PER_ROUND = 250
/** The newest show a sender that has just stopped, and the oldest give every room its turn. */
const COMPARED_ROOMS_PER_ROUND = { newest: 5, oldest: 15 }
/** They are picked at random, since each sender worker has its own share of the destinations. */
const COMPARED_SERVERS = 3

/** A room in which a local message may be waiting. Its time is by this computer's clock, and its senders may be unknown. */
type Candidate = Pick<UnsentRecord, 'roomId' | 'sentAt' | 'senders'>

/** Each destination's position, and the greatest of them. */
interface Positions {
  of: Map<string, number | null>
  delivered: number
}

const isLarge = (members: readonly string[]) => members.length > MAX_MEMBERS

/** Reads each federated room's new messages in turn, and compares the local ones with what the sender has recorded. */
export class SenderObserver {
  readonly #admin: AdminSession
  /** How far each room has been read. */
  #tokens = new Map<string, string>()
  /** The rooms that this pass has yet to read. */
  #unread: string[] = []
  readonly #candidates = new Map<string, Candidate>()
  /** Synapse records nothing for a server that its allow-list leaves out. */
  readonly #denied = new Set<string>()
  /** The message that shows the sender to have stopped. */
  unsent: UnsentRecord | null

  constructor(admin: AdminSession, unsent: UnsentRecord | null) {
    this.#admin = admin
    this.unsent = unsent
  }

  /** Null where this round does not decide. */
  async observe(destinations: readonly Destination[]): Promise<SenderHealth | null> {
    const positions = {
      of: new Map(destinations.map(({ server, position }) => [server, position])),
      delivered: destinations.reduce((most, { position }) => Math.max(most, position ?? 0), 0),
    }
    const known = this.unsent
    this.unsent = known ? await this.#compareAgain(known, positions) : await this.#search(positions)
    if (!this.unsent) return known || this.#unread.length === 0 ? SENDING : null

    const { roomId, sentAt, servers } = this.unsent
    const age = formatDuration(Math.max(MAX_SENDER_DELAY_MS, this.#admin.context.clock.now() - sentAt))
    const evidence = `A message from ${age} ago, in ${excerpt(roomId)}, has not been queued for ${printable(servers[0])}.`
    return { isSending: false, evidence, destinations: servers }
  }

  async #search(positions: Positions): Promise<UnsentRecord | null> {
    await this.#readRooms(positions.delivered)
    const now = this.#admin.context.clock.now()
    const due = [...this.#candidates.values()]
      .filter(({ sentAt }) => Math.abs(now - sentAt) >= MAX_SENDER_DELAY_MS)
      .sort((a, b) => b.sentAt - a.sentAt)
    const { newest, oldest } = COMPARED_ROOMS_PER_ROUND
    for (const candidate of new Set([...due.slice(0, newest), ...due.slice(-oldest)])) {
      this.#candidates.delete(candidate.roomId)
      const unsent = await this.#compare(candidate, positions).catch(skipIfRefused)
      if (unsent) return unsent
    }
    return null
  }

  /** It ends only once a sender has moved. A message that can no longer be seen, as when its room is left, shows nothing. */
  async #compareAgain(known: UnsentRecord, positions: Positions): Promise<UnsentRecord | null> {
    const [server] = known.servers
    const hasMoved =
      positions.delivered > known.delivered || (await this.#lastQueued(server, positions)).ordering > known.queued
    return hasMoved ? this.#compare(known, positions, known.servers) : known
  }

  async #lastQueued(server: string, positions: Positions) {
    const rooms = await this.#admin.client.destinationRooms(server)
    const ordering = rooms.reduce((most, room) => Math.max(most, room.ordering ?? 0), positions.of.get(server) ?? 0)
    return { rooms, ordering }
  }

  /** A room is first read from the last event that was delivered anywhere. */
  async #readRooms(delivered: number): Promise<void> {
    if (this.#unread.length === 0) {
      this.#unread = (await federatedRooms(this.#admin.client)).map(({ roomId }) => roomId)
      const listed = new Set(this.#unread)
      this.#tokens = new Map([...this.#tokens].filter(([roomId]) => listed.has(roomId)))
    }
    await mapLimited(this.#unread.splice(0, ROOMS_PER_ROUND), (roomId) =>
      this.#readRoom(roomId, this.#tokens.get(roomId) ?? tokenAfterOrdering(delivered)).catch(skipIfRefused),
    )
  }

  async #readRoom(roomId: string, from: string): Promise<void> {
    const { client, context, serverName } = this.#admin
    const { messages, end, hasMore } = await readMessages(client, roomId, from)
    this.#tokens.set(roomId, (hasMore ? await tokenAtEnd(client, roomId) : null) ?? end ?? from)
    const local = messages.filter(({ sender }) => serverIn(sender) === serverName)
    const [first] = local
    if (!first && !hasMore) return

    const now = context.clock.now()
    const known = this.#candidates.get(roomId)
    const senders = [...new Set([...local.map(({ sender }) => sender), ...(known?.senders ?? [])])]
    this.#candidates.set(roomId, {
      roomId,
      sentAt: known?.sentAt ?? now - (first?.ageMs ?? MAX_SENDER_DELAY_MS),
      senders: hasMore ? [] : senders.slice(0, MAX_SENDERS),
    })
  }

  /** Null unless a message in the room has waited too long. `confirmed` are those that it was found waiting for before. */
  async #compare(candidate: Candidate, positions: Positions, confirmed?: string[]): Promise<UnsentRecord | null> {
    const { client, context, serverName } = this.#admin
    const { roomId } = candidate
    const members = (await client.members(roomId)) ?? []
    const local = members.filter((userId) => serverIn(userId) === serverName).slice(0, MAX_SENDERS)
    const senders = candidate.senders.length > 0 ? candidate.senders : local
    const others = [...new Set(members.map(serverIn))].filter((one) => one !== serverName && !this.#denied.has(one))
    const picked = confirmed?.filter((one) => others.includes(one)) ?? pickAtRandom(others, context.random)
    if (senders.length === 0) return null

    const unsent = await mapLimited(picked, (server) => this.#unsentTo(server, { roomId, members, senders }, positions))
    const ageMs = Math.max(...unsent.map((one) => one?.ageMs ?? -Infinity))
    if (ageMs >= 0 && ageMs < MAX_SENDER_DELAY_MS)
      this.#candidates.set(roomId, { ...candidate, sentAt: context.clock.now() - ageMs })
    const late = picked.filter((_, index) => (unsent[index]?.ageMs ?? 0) >= MAX_SENDER_DELAY_MS)
    const [first, ...more] = late.length > 0 ? await this.#withoutDenied(late) : []
    // In a large room, one server may just have left and joined again.
    if (first === undefined || (isLarge(members) && others.length > 1 && more.length === 0)) return null

    const sentAt = context.clock.now() - ageMs
    const { ordering: queued } = await this.#lastQueued(first, positions)
    return { roomId, sentAt, senders, servers: [first, ...more], queued, delivered: positions.delivered }
  }

  /** The sender works in order, so only a message after the last that it queued for the server, in any room, can wait. */
  async #unsentTo(
    server: string,
    { roomId, members, senders }: { roomId: string; members: string[]; senders: string[] },
    positions: Positions,
  ): Promise<Pick<UnsentMessage, 'ageMs'> | null> {
    const { client } = this.#admin
    const firstAfter = async (ordering: number) =>
      (await messagesAfter(client, roomId, tokenAfterOrdering(ordering), senders))[0] ?? null
    const position = positions.of.get(server) ?? null
    if (position !== null && !(await firstAfter(position))) return null

    const { rooms, ordering } = await this.#lastQueued(server, positions)
    if (!isLarge(members))
      return unsentIn(this.#admin, server, { roomId, ordering: ordering || null }, { members, senders })
    // Reading when each member joined would load the homeserver, so only a server that it has sent this room to counts.
    return rooms.some((room) => room.roomId === roomId) ? firstAfter(ordering) : null
  }

  /** Only a request shows an allow-list. Software that may not be asked does not keep Synapse's records either. */
  async #withoutDenied(servers: readonly string[]): Promise<string[]> {
    const results = await testOutboundTo(this.#admin, servers)
    for (const { server, reason } of results) if (reason === 'own-allow-list') this.#denied.add(server)
    return results.filter(({ server, withheld }) => !withheld && !this.#denied.has(server)).map(({ server }) => server)
  }
}

function pickAtRandom(servers: readonly string[], random: () => number): string[] {
  const left = [...servers]
  return Array.from({ length: COMPARED_SERVERS }).flatMap(() => left.splice(Math.floor(random() * left.length), 1))
}
