import { MINUTE_MS } from '../../../../shared/basics/time.ts'
import { LIMITS } from '../../../core/files/limits.ts'
import type { Notices } from '../../../core/files/notices.ts'
import { NOT_A_NAME, serverOf, tooManyServers } from '../../../core/files/server-list.ts'
import { copyOfText } from '../../../core/files/text.ts'
import {
  joinerIn,
  logTimeOf,
  roomIn,
  routeOf,
  PROGRESS,
  type LoggedRoute,
  type LogTime,
  type RequestProgress,
} from '../incident.ts'
import { FailureRuns } from '../outages.ts'
import type { IncidentGroup, LogPeer, LogSymptom } from '../rule.ts'
import { HELD_BACK, isCausedByFedlens, symptomOf } from '../rules/index.ts'
import { LAYERS } from './message.ts'
import { incidentOf, type TrackedIncident } from './requests.ts'
import { sampleOf, safeExcerpt, reasonOf } from './samples.ts'
import type { LogEntry } from './scanner.ts'
import { Timelines } from './timelines.ts'

/** For each symptom, how many servers' lines are kept. A finding quotes three. */
const QUOTED_SERVERS = 500
const MAX_ROOMS_PER_GROUP = 5
const MAX_ROOM_LENGTH = 600
const MAX_JOINED_ROOMS = 10_000
const MAX_WORKERS = 100
/** Synapse waits up to 84 s before a retry, which may then take a minute to fail. */
const RETRY_GAP_MS = 5 * MINUTE_MS
const MAX_OPEN_REQUESTS = 16

interface CountedGroup extends IncidentGroup {
  /** The last error, with any secrets still in it. */
  detail: string
}

/** A peer, with the figures for its `LoggedDestination`. */
export interface CountedPeer extends LogPeer {
  groups: CountedGroup[]
  catchUps: number
  firstFailedAt: number | null
  lastFailedAt: number | null
  backoff: { ms: number; since: LogTime } | null
  /** Recently failed requests that Synapse may retry. */
  open: { id: number; at: number | null }[]
}

/**
 * Counts incidents and successes for each server, in the log's order. Its memory grows with the servers, not the lines.
 */
export class LogTally {
  own: string | null = null
  /** Failures without a time, which the timeline lacks. */
  undated = 0
  readonly peers = new PeerMap()
  readonly failureRuns = new FailureRuns()
  readonly timelines = new Timelines()
  readonly joined = new Map<string, LogTime>()
  readonly coverage = { workers: [] as string[], hasSent: false, hasReceived: false, unsigned: 0 }
  /** A number for each symptom that `timelines` has counted. */
  readonly kinds = new Map<LogSymptom, number>()
  readonly #quoted = new Map<LogSymptom, number>()
  readonly #notices: Notices
  #at: number | null = null
  #time: LogTime = 0

  constructor(notices: Notices) {
    this.#notices = notices
  }

  add(item: LogEntry | TrackedIncident): void {
    this.#time = item.at === null || item.at === this.#at ? this.#time + 1 : logTimeOf(item.at)
    this.#at = item.at ?? this.#at
    if ('parsed' in item) this.#addEntry(item)
    else if (!item.isWithdrawn && !isCausedByFedlens(item)) this.#addIncident(item)
  }

  #addEntry(entry: LogEntry): void {
    const { parsed } = entry
    if (parsed.kind === 'own-name') this.#setOwnName(parsed.name)
    else if (parsed.kind === 'worker') this.#addWorker(parsed.name)
    else if ('name' in parsed) {
      const peer = this.peers.get(parsed.name)
      if (peer) this.#addPeerEntry(peer, entry)
    }
  }

  #addPeerEntry(peer: CountedPeer, entry: LogEntry): void {
    const { parsed } = entry
    if (parsed.kind === 'worked') this.#addSuccess(peer, parsed.route ?? routeOf(parsed.path), parsed.path)
    else if (parsed.kind === 'received') this.#addReceived(peer, parsed.route)
    else if (parsed.kind === 'catching-up') peer.catchUps += 1
    else if (parsed.kind === 'reset') peer.backoff = null
    else if (parsed.kind === 'marked-up') peer.markedUp = Math.max(peer.markedUp, this.#time)
    else if (parsed.kind === 'held-back') {
      this.#count(HELD_BACK, peer, incidentOf('local', peer.name, entry), true)
      this.#backOff(peer, parsed.intervalMs ?? null)
    }
  }

  #addWorker(name: string): void {
    const { workers } = this.coverage
    if (!workers.includes(name) && workers.length < MAX_WORKERS) workers.push(safeExcerpt(name, 60))
  }

  #setOwnName(own: string | null): void {
    const name = this.own === null && own !== null ? serverOf(own) : null
    if (name !== null) this.own = copyOfText(name)
  }

  #addProgress(peer: CountedPeer, progress: RequestProgress, symptom?: LogSymptom): void {
    for (let step = 0; step <= progress; step++)
      peer.lastProgress[step] = Math.max(peer.lastProgress[step] ?? 0, this.#time)
    this.failureRuns.addProgress(progress, peer, this.#time, symptom?.outage)
  }

  #addSuccess(peer: CountedPeer, route: LoggedRoute, path: string): void {
    // Key requests are unsigned, so their success does not show that our signature is accepted.
    this.#addProgress(peer, path.includes('/key/v2/') ? PROGRESS.response : PROGRESS.accepted)
    this.coverage.hasSent ||= route === 'send'
    if (route === 'join') this.#setOwnName(joinerIn(path))
    // A successful make_join does not show that send_join works.
    if (route === 'join' && path.includes('/make_')) return
    peer.worked[route] = Math.max(peer.worked[route] ?? 0, this.#time)
    const room = path.includes('/send_join/') ? roomIn(path) : null
    if (room !== null && this.joined.size < MAX_JOINED_ROOMS) this.joined.set(copyOfText(room), this.#time)
  }

  #addReceived(sender: CountedPeer, route: LoggedRoute | null): void {
    this.coverage.hasReceived = true
    this.failureRuns.addProgress('inbound', sender, this.#time)
    for (const peer of [sender, this.peers.unnamed]) {
      peer.lastReceived = Math.max(peer.lastReceived, this.#time)
      if (route) peer.received[route] = Math.max(peer.received[route] ?? 0, this.#time)
    }
  }

  #backOff(peer: CountedPeer, ms: number | null): void {
    if (ms !== null && this.#time >= (peer.backoff?.since ?? 0)) peer.backoff = { ms, since: this.#time }
  }

  #addIncident(incident: TrackedIncident): void {
    const { direction, at, route, quotes } = incident
    const named = this.peers.get(incident.server)
    const peer = named ?? this.peers.unnamed
    if (!named && direction === 'outbound') this.#notices.add(NOT_A_NAME, quotes.at(-1)?.line)
    // People redact names before they paste a log, so those still count. A name with control characters does not.
    if (!named && /[^ -~]/.test(incident.server)) return

    const symptom = symptomOf(incident)
    if (direction === 'outbound') {
      if (named && symptom?.code !== 'homeserver.error')
        this.#addProgress(peer, symptom?.progress ?? PROGRESS.response, symptom ?? undefined)
      this.#backOff(peer, incident.intervalMs)
      this.coverage.hasSent ||= route === 'send'
      if (route === 'join') this.#setOwnName(joinerIn(incident.path))
    } else if (direction === 'inbound' && symptom) this.coverage.hasReceived = true
    else if (direction === 'inbound' && incident.agent === null && /missing auth/i.test(incident.reason))
      this.coverage.unsigned += 1
    if (!symptom) return

    const isNew = direction !== 'outbound' || !isRetry(peer, incident.id, at, incident.layer > LAYERS.request)
    this.#count(symptom, peer, incident, isNew)
    if (symptom.outage && peer.name !== '') this.failureRuns.addFailure(symptom.outage, peer, this.#time)
    if (symptom.progress === undefined || !named) return
    if (at === null) {
      if (isNew) this.undated += 1
      return
    }
    peer.firstFailedAt = Math.min(peer.firstFailedAt ?? at, at)
    peer.lastFailedAt = Math.max(peer.lastFailedAt ?? at, at)
    if (!isNew) return
    const kind = this.kinds.get(symptom) ?? this.kinds.size
    this.kinds.set(symptom, kind)
    this.timelines.add(peer.name, at, kind)
  }

  /** A retry extends the group's time span, but is not counted. */
  #count(symptom: LogSymptom, peer: CountedPeer, incident: TrackedIncident, isNew: boolean): void {
    const { at, route, room, alias, method, path } = incident
    const isInbound = incident.direction === 'inbound' || incident.direction === 'inbound-event'
    const group =
      peer.groups.find((each) => each.symptom === symptom && each.isInbound === isInbound) ??
      this.#newGroup(symptom, peer, incident, isInbound)
    const time = this.#time
    if (isNew) group.count += 1
    group.first = Math.min(group.first, time)
    if (at !== null) group.lastAt = Math.max(group.lastAt ?? at, at)
    group.failed[route] = Math.max(group.failed[route] ?? 0, time)
    group.isAlwaysPut &&= method === 'PUT'
    group.isAlwaysEscaped &&= /[%?!$@]/.test(path)
    if (room !== null) addRoom(group, room, alias, time)
    if (time < group.last) return
    group.last = time
    const detail = incident.reason === '' ? incident.error : `${incident.error} ${reasonOf(incident)}`
    if (detail !== group.detail) group.detail = copyOfText(detail)
  }

  #newGroup(symptom: LogSymptom, peer: CountedPeer, incident: TrackedIncident, isInbound: boolean): CountedGroup {
    const quoted = (this.#quoted.get(symptom) ?? 0) + 1
    this.#quoted.set(symptom, quoted)
    const group: CountedGroup = {
      symptom,
      peer,
      count: 0,
      first: this.#time,
      last: 0,
      lastAt: null,
      failed: {},
      rooms: null,
      aliases: null,
      detail: '',
      isInbound,
      isAlwaysPut: true,
      isAlwaysEscaped: true,
      sample: sampleOf(incident, quoted <= QUOTED_SERVERS),
    }
    // Unlike `push`, `concat` reserves no spare capacity, which adds up over 200,000 servers.
    peer.groups = peer.groups.concat(group)
    return group
  }
}

function addRoom(group: IncidentGroup, room: string, alias: string | null, time: LogTime): void {
  const [rooms, name] = [(group.rooms ??= new Map()), safeExcerpt(room, MAX_ROOM_LENGTH)]
  if (!rooms.has(name) && rooms.size >= MAX_ROOMS_PER_GROUP) return
  rooms.set(name, time)
  if (alias !== null) (group.aliases ??= new Map()).set(name, safeExcerpt(alias, MAX_ROOM_LENGTH))
}

function blankPeer(name: string): CountedPeer {
  return {
    name,
    groups: [],
    lastProgress: [0, 0, 0, 0, 0],
    worked: {},
    received: {},
    lastReceived: 0,
    markedUp: 0,
    catchUps: 0,
    firstFailedAt: null,
    lastFailedAt: null,
    backoff: null,
    open: [],
  }
}

/** The other servers of a log, by any spelling of their names. */
class PeerMap {
  /** Stands for the senders that the log does not name. */
  readonly unnamed = blankPeer('')
  readonly #byName = new Map([['', this.unnamed]])

  /** Null if the text is not a server name. */
  get(text: string): CountedPeer | null {
    const known = this.#byName.get(text)
    if (known) return known
    // `serverOf` accepts a Matrix ID, but as a destination it is invalid input that Synapse was given.
    const name = /^[!#@$]/.test(text) ? null : serverOf(text)
    if (name === null) return null
    if (!this.#byName.has(name)) {
      if (this.#byName.size > LIMITS.servers) throw tooManyServers()
      const peer = blankPeer(copyOfText(name))
      this.#byName.set(peer.name, peer)
    }
    return this.#byName.get(name) ?? null
  }

  list(): CountedPeer[] {
    return [...this.#byName.values()]
  }
}

/** Whether this request has failed before. Remembers it, unless Synapse has stopped retrying it. */
function isRetry(peer: CountedPeer, id: number | null, at: number | null, isGivenUp: boolean): boolean {
  const recent = peer.open.filter((open) => at === null || open.at === null || Math.abs(at - open.at) < RETRY_GAP_MS)
  const others = recent.filter((open) => open.id !== id)
  peer.open = id === null || isGivenUp ? others : others.slice(1 - MAX_OPEN_REQUESTS).concat({ id, at })
  return others.length < recent.length
}
