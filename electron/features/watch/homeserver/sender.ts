// Finds a federation sender that has stopped, with the admin API alone. Synapse records each event for each destination
// before it tries to deliver, even during a backoff. So a local message that is not recorded was never taken up.
import { serverIn } from '../../../../shared/basics/server-name.ts'
import { excerpt, printable } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import type { Destination } from '../../../../shared/homeserver/destination.ts'
import { MAX_SENDER_DELAY_MS } from '../../../../shared/homeserver/lag.ts'
import type { SenderHealth } from '../../../../shared/watch/status.ts'
import {
  federatedRooms,
  messagesAfter,
  readMessages,
  tokenAfterOrdering,
  tokenAtEnd,
} from '../../../core/homeserver-api/room-queries.ts'
import type { UnsentMessage } from '../../between/observations.ts'
import { MAX_MEMBERS, MAX_SENDERS, unsentIn } from '../../between/observe/admin-records.ts'
import { mapLimited, skipIfRefused } from '../../homeserver/destination-sync.ts'
import { testOutboundTo } from '../../homeserver/outbound-test.ts'
import type { AdminSession } from '../../homeserver/session.ts'

/** While deliveries go on, only one of several sender workers can have stopped, so the search is slower. */
const ROOMS_PER_ROUND = { quiet: 250, delivering: 30 }
const COMPARED_ROOMS_PER_ROUND = 3
/** They are picked at random, since each sender worker has its own share of the destinations. */
const COMPARED_SERVERS = 3

/** A room in which a local message may be waiting. */
interface Candidate {
  roomId: string
  /** By this computer's clock. */
  sentAt: number
  /** Empty where they are not known. */
  senders: string[]
}

const SENDING: SenderHealth = { isSending: true, evidence: '', destinations: [] }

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
  #found: { candidate: Candidate; servers: string[] } | null = null
  #lastDelivered: number | null = null

  constructor(admin: AdminSession) {
    this.#admin = admin
  }

  /** Null where this round does not decide. */
  async observe(destinations: readonly Destination[]): Promise<SenderHealth | null> {
    const positions = new Map(destinations.map(({ server, position }) => [server, position]))
    const delivered = destinations.reduce((most, { position }) => Math.max(most, position ?? 0), 0)
    const isDelivering = delivered > (this.#lastDelivered ?? Infinity)
    this.#lastDelivered = delivered

    const stillUnsent = this.#found && (await this.#compare(this.#found.candidate, positions, this.#found.servers))
    if (stillUnsent) return stillUnsent
    this.#found = null

    await this.#readRooms(ROOMS_PER_ROUND[isDelivering ? 'delivering' : 'quiet'], delivered)
    const now = this.#admin.context.clock.now()
    const due = [...this.#candidates.values()]
      .filter(({ sentAt }) => Math.abs(now - sentAt) >= MAX_SENDER_DELAY_MS)
      .sort((a, b) => b.sentAt - a.sentAt)
    for (const candidate of due.slice(0, COMPARED_ROOMS_PER_ROUND)) {
      this.#candidates.delete(candidate.roomId)
      const failure = await this.#compare(candidate, positions).catch(skipIfRefused)
      if (failure) return failure
    }
    const hasSeenAll = this.#unread.length === 0 && due.length <= COMPARED_ROOMS_PER_ROUND
    return isDelivering || hasSeenAll ? SENDING : null
  }

  /** A room is first read from the last event that was delivered anywhere. */
  async #readRooms(count: number, delivered: number): Promise<void> {
    if (this.#unread.length === 0) {
      this.#unread = (await federatedRooms(this.#admin.client)).map(({ roomId }) => roomId)
      const listed = new Set(this.#unread)
      this.#tokens = new Map([...this.#tokens].filter(([roomId]) => listed.has(roomId)))
    }
    await mapLimited(this.#unread.splice(0, count), (roomId) =>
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
  async #compare(candidate: Candidate, positions: Map<string, number | null>, confirmed?: string[]) {
    const { client, context, serverName } = this.#admin
    const { roomId } = candidate
    const members = (await client.members(roomId)) ?? []
    const local = members.filter((userId) => serverIn(userId) === serverName).slice(0, MAX_SENDERS)
    const senders = candidate.senders.length > 0 ? candidate.senders : local
    const others = [...new Set(members.map(serverIn))].filter((one) => one !== serverName && !this.#denied.has(one))
    const isLarge = members.length > MAX_MEMBERS
    const picked = confirmed?.filter((one) => others.includes(one)) ?? pickAtRandom(others, context.random)
    if (senders.length === 0) return null

    const unsent = await mapLimited(picked, (server) =>
      this.#unsentTo(server, { roomId, senders, isLarge }, positions.get(server) ?? null),
    )
    const ageMs = Math.max(...unsent.map((one) => one?.ageMs ?? -Infinity))
    if (ageMs >= 0 && ageMs < MAX_SENDER_DELAY_MS)
      this.#candidates.set(roomId, { ...candidate, sentAt: context.clock.now() - ageMs })
    const late = picked.filter((_, index) => (unsent[index]?.ageMs ?? 0) >= MAX_SENDER_DELAY_MS)
    const servers = confirmed || late.length === 0 ? late : await this.#withoutDenied(late)
    // In a large room, one server may just have left and joined again.
    if (servers.length < (isLarge ? Math.min(2, others.length) : 1) || !servers[0]) return null

    this.#found = { candidate, servers }
    const evidence = `A message from ${formatDuration(ageMs)} ago, in ${excerpt(roomId)}, has not been queued for ${printable(servers[0])}.`
    return { isSending: false, evidence, destinations: servers }
  }

  /** The sender works in order, so only a message after the last that it queued for the server, in any room, can wait. */
  async #unsentTo(
    server: string,
    { roomId, senders, isLarge }: { roomId: string; senders: string[]; isLarge: boolean },
    position: number | null,
  ): Promise<Pick<UnsentMessage, 'ageMs'> | null> {
    const { client } = this.#admin
    const firstAfter = async (ordering: number) =>
      (await messagesAfter(client, roomId, tokenAfterOrdering(ordering), senders))[0] ?? null
    if (position !== null && !(await firstAfter(position))) return null

    const rooms = await client.destinationRooms(server)
    const ordering = rooms.reduce((most, room) => Math.max(most, room.ordering ?? 0), position ?? 0) || null
    if (!isLarge) return unsentIn(this.#admin, server, { roomId, ordering }, senders)
    // Reading when each member joined would load the homeserver, so only a server that it has sent this room to counts.
    return ordering !== null && rooms.some((room) => room.roomId === roomId) ? firstAfter(ordering) : null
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
