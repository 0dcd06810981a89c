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
  STAGE,
  type LoggedRoute,
  type LogTime,
  type RequestStage,
} from '../incident.ts'
import { FailureRuns } from '../outages.ts'
import type { IncidentGroup, LogPeer, LogSymptom } from '../rule.ts'
import { HELD_BACK, isProvoked, symptomOf } from '../rules/index.ts'
import { LAYERS } from './message.ts'
import { incidentOf, type TrackedIncident } from './requests.ts'
import { sampleOf, shown, wordsOf } from './samples.ts'
import type { LogEntry } from './scanner.ts'
import { Timelines } from './timelines.ts'

/** How many servers keep their lines, for each symptom. A finding shows those of three. */
const QUOTED_SERVERS = 500
const MAX_ROOMS_OF_CASE = 5
const MAX_JOINED_ROOMS = 10_000
const MAX_WORKERS = 100
/** Synapse waits up to 84 s before a retry, which may then take a minute to fail. */
const RETRY_GAP_MS = 5 * MINUTE_MS
const MAX_OPEN_REQUESTS = 16

export interface CountedGroup extends IncidentGroup {
  /** The last error, with any secrets still in it. */
  detail: string
}

/** A peer, with what its row among the destinations needs. */
export interface CountedPeer extends LogPeer {
  cases: CountedGroup[]
  catchUps: number
  firstFailedAt: number | null
  lastFailedAt: number | null
  backoff: { ms: number; since: LogTime } | null
  /** Its requests that failed lately, and that Synapse may try again. */
  open: { id: number; at: number | null }[]
}

/** Adds up what a log says of each server, in the log's order. It keeps nothing of a line that it has no use for. */
export class LogTally {
  own: string | null = null
  /** Failures that the timeline lacks. */
  undated = 0
  readonly peers = new Peers()
  readonly stretches = new FailureRuns()
  readonly timelines = new Timelines()
  readonly joined = new Map<string, LogTime>()
  readonly coverage = { workers: [] as string[], hasSent: false, hasReceived: false, unsigned: 0 }
  /** A number for each symptom that `timelines` has counted. */
  readonly kinds = new Map<LogSymptom, number>()
  readonly #quoted = new Map<LogSymptom, number>()
  readonly #notices: Notices
  #at: number | null = null
  #moment: LogTime = 0

  constructor(notices: Notices) {
    this.#notices = notices
  }

  add(item: LogEntry | TrackedIncident): void {
    this.#moment = item.at === null || item.at === this.#at ? this.#moment + 1 : logTimeOf(item.at)
    this.#at = item.at ?? this.#at
    if ('said' in item) this.#addEntry(item)
    else if (!item.isWithdrawn && !isProvoked(item)) this.#addIncident(item)
  }

  #addEntry(entry: LogEntry): void {
    const { said } = entry
    if (said.kind === 'own-name') this.#name(said.name)
    else if (said.kind === 'worker') this.#addWorker(said.name)
    else if ('name' in said) {
      const peer = this.peers.get(said.name)
      if (peer) this.#addNews(peer, entry)
    }
  }

  #addNews(peer: CountedPeer, entry: LogEntry): void {
    const { said } = entry
    if (said.kind === 'worked') this.#addSuccess(peer, said.route ?? routeOf(said.path), said.path)
    else if (said.kind === 'heard') this.#addHearing(peer, said.route)
    else if (said.kind === 'catching-up') peer.catchUps += 1
    else if (said.kind === 'reset') peer.backoff = null
    else if (said.kind === 'marked-up') peer.markedUp = Math.max(peer.markedUp, this.#moment)
    else if (said.kind === 'held-back') {
      this.#count(HELD_BACK, peer, incidentOf('local', peer.name, entry), true)
      this.#backOff(peer, said.intervalMs ?? null)
    }
  }

  #addWorker(name: string): void {
    const { workers } = this.coverage
    if (!workers.includes(name) && workers.length < MAX_WORKERS) workers.push(shown(name, 60))
  }

  #name(own: string | null): void {
    const name = this.own === null && own !== null ? serverOf(own) : null
    if (name !== null) this.own = copyOfText(name)
  }

  #reach(peer: CountedPeer, reach: RequestStage, symptom?: LogSymptom): void {
    for (let stage = 0; stage <= reach; stage++) peer.reached[stage] = Math.max(peer.reached[stage] ?? 0, this.#moment)
    this.stretches.addProgress(reach, peer, this.#moment, symptom?.outage)
  }

  #addSuccess(peer: CountedPeer, route: LoggedRoute, path: string): void {
    // A server's keys are asked for without a signature.
    this.#reach(peer, path.includes('/key/v2/') ? STAGE.answer : STAGE.accepted)
    this.coverage.hasSent ||= route === 'send'
    if (route === 'join') this.#name(joinerIn(path))
    // The first step of a join proves nothing of the second.
    if (route === 'join' && path.includes('/make_')) return
    peer.worked[route] = Math.max(peer.worked[route] ?? 0, this.#moment)
    const room = path.includes('/send_join/') ? roomIn(path) : null
    if (room !== null && this.joined.size < MAX_JOINED_ROOMS) this.joined.set(copyOfText(room), this.#moment)
  }

  #addHearing(sender: CountedPeer, route: LoggedRoute | null): void {
    this.coverage.hasReceived = true
    this.stretches.addProgress('inbound', sender, this.#moment)
    for (const peer of [sender, this.peers.anyone]) {
      peer.lastHeard = Math.max(peer.lastHeard, this.#moment)
      if (route) peer.heard[route] = Math.max(peer.heard[route] ?? 0, this.#moment)
    }
  }

  #backOff(peer: CountedPeer, ms: number | null): void {
    if (ms !== null && this.#moment >= (peer.backoff?.since ?? 0)) peer.backoff = { ms, since: this.#moment }
  }

  #addIncident(incident: TrackedIncident): void {
    const { direction: way, at, route, quotes } = incident
    const named = this.peers.get(incident.server)
    const peer = named ?? this.peers.anyone
    if (!named && way === 'out') this.#notices.add(NOT_A_NAME, quotes.at(-1)?.line)
    // People blank names out before they paste a log. A name with control characters is nobody's doing.
    if (!named && /[^ -~]/.test(incident.server)) return

    const symptom = symptomOf(incident)
    if (way === 'out') {
      if (named && symptom?.code !== 'homeserver.error')
        this.#reach(peer, symptom?.reach ?? STAGE.answer, symptom ?? undefined)
      this.#backOff(peer, incident.intervalMs)
      this.coverage.hasSent ||= route === 'send'
      if (route === 'join') this.#name(joinerIn(incident.path))
    } else if (way === 'in' && symptom) this.coverage.hasReceived = true
    else if (way === 'in' && incident.agent === null && /missing auth/i.test(incident.words))
      this.coverage.unsigned += 1
    if (!symptom) return

    const isNew = way !== 'out' || !isRetry(peer, incident.id, at, incident.layer > LAYERS.request)
    this.#count(symptom, peer, incident, isNew)
    if (symptom.outage && peer.name !== '') this.stretches.addFailure(symptom.outage, peer, this.#moment)
    if (symptom.reach === undefined || !named) return
    if (at === null) return void (this.undated += Number(isNew))
    peer.firstFailedAt = Math.min(peer.firstFailedAt ?? at, at)
    peer.lastFailedAt = Math.max(peer.lastFailedAt ?? at, at)
    if (!isNew) return
    const kind = this.kinds.get(symptom) ?? this.kinds.size
    this.kinds.set(symptom, kind)
    this.timelines.add(peer.name, at, kind)
  }

  /** A retry shows that a trouble lasts, and is not counted again. */
  #count(symptom: LogSymptom, peer: CountedPeer, incident: TrackedIncident, isNew: boolean): void {
    const { route, room, method, path } = incident
    const isInbound = incident.direction === 'in' || incident.direction === 'event-in'
    const found =
      peer.cases.find((each) => each.symptom === symptom && each.isInbound === isInbound) ??
      this.#open(symptom, peer, incident, isInbound)
    const moment = this.#moment
    if (isNew) found.count += 1
    found.first = Math.min(found.first, moment)
    found.failed[route] = Math.max(found.failed[route] ?? 0, moment)
    found.isAlwaysPut &&= method === 'PUT'
    found.isAlwaysEscaped &&= /[%?!$@]/.test(path)
    if (room !== null) {
      const [rooms, name] = [(found.rooms ??= new Map()), shown(room, 600)]
      if (rooms.has(name) || rooms.size < MAX_ROOMS_OF_CASE) rooms.set(name, moment)
    }
    if (moment < found.last) return
    found.last = moment
    const detail = incident.words === '' ? incident.error : `${incident.error} ${wordsOf(incident)}`
    if (detail !== found.detail) found.detail = copyOfText(detail)
  }

  #open(symptom: LogSymptom, peer: CountedPeer, incident: TrackedIncident, isInbound: boolean): CountedGroup {
    const quoted = (this.#quoted.get(symptom) ?? 0) + 1
    this.#quoted.set(symptom, quoted)
    const found: CountedGroup = {
      ...{ symptom, peer, count: 0, first: this.#moment, last: 0, failed: {}, rooms: null, detail: '' },
      ...{ isInbound, isAlwaysPut: true, isAlwaysEscaped: true },
      sample: sampleOf(incident, quoted <= QUOTED_SERVERS),
    }
    // Unlike `push`, this leaves no room to spare, which adds up over 200,000 servers.
    peer.cases = peer.cases.concat(found)
    return found
  }
}

function blankPeer(name: string): CountedPeer {
  const seen = { name, cases: [], reached: [0, 0, 0, 0, 0], worked: {}, heard: {}, lastHeard: 0, markedUp: 0 }
  return { ...seen, catchUps: 0, firstFailedAt: null, lastFailedAt: null, backoff: null, open: [] }
}

/** The other servers of a log, by any spelling of their names. */
export class Peers {
  /** Stands for the senders that the log does not name. */
  readonly anyone = blankPeer('')
  readonly #byName = new Map([['', this.anyone]])

  /** Null for what is no server name. */
  get(text: string): CountedPeer | null {
    const known = this.#byName.get(text)
    if (known) return known
    // Elsewhere an ID stands for its server. Here it is a mistake that Synapse was given.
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

/** Whether a failed request is one that has failed before. It is remembered, unless Synapse has given it up. */
export function isRetry(peer: CountedPeer, id: number | null, at: number | null, isGivenUp: boolean): boolean {
  const lately = peer.open.filter((open) => at === null || open.at === null || Math.abs(at - open.at) < RETRY_GAP_MS)
  const others = lately.filter((open) => open.id !== id)
  peer.open = id === null || isGivenUp ? others : others.slice(1 - MAX_OPEN_REQUESTS).concat({ id, at })
  return others.length < lately.length
}
