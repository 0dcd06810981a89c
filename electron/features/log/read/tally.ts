import { detached } from '../../../core/files/chunks.ts'
import type { Notices } from '../../../core/files/notices.ts'
import { NOT_A_NAME, serverOf } from '../../../core/files/roster.ts'
import { REACH, type Reach, type Route } from '../incident.ts'
import { momentOf, type Moment } from '../moment.ts'
import type { Symptom } from '../rule.ts'
import { HELD_BACK, isProvoked, symptomOf } from '../rules/index.ts'
import { Stretches } from '../stretches.ts'
import { LAYERS } from './message.ts'
import { joinerIn, roomIn, routeOf } from './paths.ts'
import { isRetry, Peers, type CountedCase, type CountedPeer } from './peers.ts'
import { incidentOf, type Joined } from './request.ts'
import { sampleOf, shown, wordsOf } from './samples.ts'
import type { Entry } from './scanner.ts'
import { Timelines } from './timelines.ts'

/** How many servers keep their lines, for each symptom. A finding shows those of three. */
const QUOTED_SERVERS = 500
const MAX_ROOMS_OF_CASE = 5
const MAX_JOINED_ROOMS = 10_000
const MAX_WORKERS = 100

/** Adds up what a log says of each server, in the log's order. It keeps nothing of a line that it has no use for. */
export class Tally {
  own: string | null = null
  /** Failures that the timeline lacks. */
  undated = 0
  readonly peers = new Peers()
  readonly stretches = new Stretches()
  readonly timelines = new Timelines()
  readonly joined = new Map<string, Moment>()
  readonly coverage = { workers: [] as string[], hasSent: false, hasReceived: false, unsigned: 0 }
  /** A number for each symptom that `timelines` has counted. */
  readonly kinds = new Map<Symptom, number>()
  readonly #quoted = new Map<Symptom, number>()
  readonly #notices: Notices
  #at: number | null = null
  #moment: Moment = 0

  constructor(notices: Notices) {
    this.#notices = notices
  }

  add(item: Entry | Joined): void {
    this.#moment = item.at === null || item.at === this.#at ? this.#moment + 1 : momentOf(item.at)
    this.#at = item.at ?? this.#at
    if ('said' in item) this.#addEntry(item)
    else if (!item.isWithdrawn && !isProvoked(item)) this.#addIncident(item)
  }

  #addEntry(entry: Entry): void {
    const { said } = entry
    if (said.kind === 'own-name') this.#name(said.name)
    else if (said.kind === 'worker') this.#addWorker(said.name)
    else if ('name' in said) {
      const peer = this.peers.get(said.name)
      if (peer) this.#addNews(peer, entry)
    }
  }

  #addNews(peer: CountedPeer, entry: Entry): void {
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
    if (name !== null) this.own = detached(name)
  }

  #reach(peer: CountedPeer, reach: Reach, symptom?: Symptom): void {
    for (let stage = 0; stage <= reach; stage++) peer.reached[stage] = Math.max(peer.reached[stage] ?? 0, this.#moment)
    this.stretches.addProgress(reach, peer, this.#moment, symptom?.outage)
  }

  #addSuccess(peer: CountedPeer, route: Route, path: string): void {
    // A server's keys are asked for without a signature.
    this.#reach(peer, path.includes('/key/v2/') ? REACH.answer : REACH.accepted)
    this.coverage.hasSent ||= route === 'send'
    if (route === 'join') this.#name(joinerIn(path))
    // The first step of a join proves nothing of the second.
    if (route === 'join' && path.includes('/make_')) return
    peer.worked[route] = Math.max(peer.worked[route] ?? 0, this.#moment)
    const room = path.includes('/send_join/') ? roomIn(path) : null
    if (room !== null && this.joined.size < MAX_JOINED_ROOMS) this.joined.set(detached(room), this.#moment)
  }

  #addHearing(sender: CountedPeer, route: Route | null): void {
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

  #addIncident(incident: Joined): void {
    const { way, at, route, quotes } = incident
    const named = this.peers.get(incident.server)
    const peer = named ?? this.peers.anyone
    if (!named && way === 'out') this.#notices.add(NOT_A_NAME, quotes.at(-1)?.line)
    // People blank names out before they paste a log. A name with control characters is nobody's doing.
    if (!named && /[^ -~]/.test(incident.server)) return

    const symptom = symptomOf(incident)
    if (way === 'out') {
      if (named && symptom?.code !== 'homeserver.error')
        this.#reach(peer, symptom?.reach ?? REACH.answer, symptom ?? undefined)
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
  #count(symptom: Symptom, peer: CountedPeer, incident: Joined, isNew: boolean): void {
    const { route, room, method, path } = incident
    const isInbound = incident.way === 'in' || incident.way === 'event-in'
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
    if (detail !== found.detail) found.detail = detached(detail)
  }

  #open(symptom: Symptom, peer: CountedPeer, incident: Joined, isInbound: boolean): CountedCase {
    const quoted = (this.#quoted.get(symptom) ?? 0) + 1
    this.#quoted.set(symptom, quoted)
    const found: CountedCase = {
      ...{ symptom, peer, count: 0, first: this.#moment, last: 0, failed: {}, rooms: null, detail: '' },
      ...{ isInbound, isAlwaysPut: true, isAlwaysEscaped: true },
      sample: sampleOf(incident, quoted <= QUOTED_SERVERS),
    }
    // Unlike `push`, this leaves no room to spare, which adds up over 200,000 servers.
    peer.cases = peer.cases.concat(found)
    return found
  }
}
