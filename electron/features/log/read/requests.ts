import { withoutPort } from '../../../../shared/basics/server-name.ts'
import { HOUR_MS, MINUTE_MS } from '../../../../shared/basics/time.ts'
import { clipped } from '../../../core/files/secrets.ts'
import { isMembership } from '../incident.ts'
import { addReason, addRefusal, addUsersError, verifiedSender } from './answers.ts'
import { causeOfError, statusIn } from './cause.ts'
import { Hints } from './hints.ts'
import { LAYERS, type Answered, type Failed } from './message.ts'
import { isClientPath, routeOf } from './paths.ts'
import { Recent } from './recent.ts'
import { blankRequest, incidentOf, type Joined, type Request } from './request.ts'
import type { Entry } from './scanner.ts'
import { isWithin } from './time.ts'

const MAX_MADE = 20

/**
 * Joins the lines of each request into incidents. The reason for a failure is often on a later line, so everything is
 * held back, in its order, for two turns.
 */
export class Requests {
  readonly #requests = new Recent<Request>()
  readonly #hints = new Hints()
  #held: (Entry | Joined)[] = []
  #due: (Entry | Joined)[] = []

  /** Gives up what came before the last turn. */
  turn(): (Entry | Joined)[] {
    const due = this.#due
    this.#due = this.#held
    this.#held = []
    this.#requests.turn()
    return due
  }

  add(entry: Entry): void {
    const item = this.#take(entry)
    if (item) this.#held.push(item)
  }

  /** Returns what is to be counted: a new incident, the entry itself, or nothing. */
  #take(entry: Entry): Entry | Joined | null {
    const { said } = entry
    switch (said.kind) {
      case 'failed':
        return this.#takeFailure(entry, said)
      case 'answered':
        return this.#takeAnswer(entry, said)
      case 'reason':
        addReason(this.#requestOf(entry), entry, said.status, said.words)
        return null
      case 'denied':
        return this.#made(entry, { ...incidentOf('local', said.name, entry), words: said.words })
      case 'event-refused':
        return { ...incidentOf('event-out', said.name, entry), words: clipped(said.words) }
      case 'event-dropped':
        return {
          ...incidentOf('event-in', this.#requestOf(entry).other, entry),
          room: said.room,
          words: clipped(said.words),
        }
      case 'well-known':
        this.#noteWellKnown(entry, said.name, said.trouble)
        return null
      case 'blocked':
        this.#hints.addBlocked(said.host, said.address, entry)
        return null
      case 'worked':
        this.#noteSuccess(entry, said.name, said.path)
        return entry
      case 'heard':
      case 'held-back':
        if (entry.request !== '') this.#requestOf(entry).other = said.name
        return entry
      case 'marked-up':
        this.#requestOf(entry).mark = entry
        return entry
      default:
        return entry
    }
  }

  /** A restart numbers the requests anew, so one that has been silent for long is another. */
  #requestOf({ context, at }: Entry): Request {
    const known = this.#requests.get(context)
    const request = known && isWithin(HOUR_MS, known.at, at) ? known : blankRequest(at)
    request.at = at
    this.#requests.set(context, request)
    return request
  }

  #made(entry: Entry, incident: Joined): Joined {
    const request = this.#requestOf(entry)
    if (request.made.push(incident) > MAX_MADE) request.made.shift()
    request.lastFailed = incident
    return incident
  }

  #takeFailure(entry: Entry, said: Failed): Joined | null {
    const earlier = this.#requestOf(entry).made.findLast(({ server }) => server === said.name)
    const isLater = said.layer > (earlier?.layer ?? 0) || said.layer === LAYERS.event
    const isEcho = earlier !== undefined && isLater && isWithin(MINUTE_MS, earlier.at, entry.at)
    const incident = isEcho ? earlier : incidentOf('out', said.name, entry, said.path)
    incident.layer = said.layer
    incident.intervalMs = said.intervalMs ?? incident.intervalMs
    incident.isPassedOver = said.route === 'join'
    if (incident.path === '') incident.route = said.route ?? incident.route
    if (isEcho && (incident.isPassedOver || (incident.error === '' && said.error !== ''))) incident.quotes.push(entry)
    if (incident.error === '') this.#explain(incident, clipped(said.error))
    if (isEcho) return null
    incident.id = said.id ?? null
    incident.method = said.method ?? ''
    return this.#made(entry, incident)
  }

  /** Adds the error, and what the lines before it said of the same server. */
  #explain(incident: Joined, error: string): void {
    incident.error = error
    incident.status = statusIn(error)
    incident.cause = causeOfError(error)
    if (incident.status === null) this.#hints.addTo(incident)
  }

  /** A request may give up on a .well-known that hangs, before the fetch itself does. */
  #noteWellKnown(entry: Entry, name: string, trouble: string): void {
    this.#hints.addWellKnown(name, trouble, entry)
    const waiting = this.#requests.get(entry.context)?.made.findLast(({ server }) => withoutPort(server) === name)
    if (waiting?.wellKnown !== '' || !/Timed out after \d/.test(waiting.error)) return
    waiting.wellKnown = trouble
    waiting.quotes.push(entry)
  }

  /** Synapse tries a route's older version after a 404, and a join goes on from a server that is not in the room. */
  #noteSuccess(entry: Entry, name: string, path: string): void {
    this.#hints.forget(name)
    const route = routeOf(path)
    if (path === '' || route === 'send') return
    const request = this.#requestOf(entry)
    request.lastFailed = null
    request.other = name
    if (!isMembership(route) || entry.request === '') return
    for (const made of request.made) {
      const isSecondTry = made.route === route && (made.server === name || made.isPassedOver)
      if (isSecondTry && [400, 404, 405].includes(made.status ?? 0)) made.isWithdrawn = true
    }
  }

  #takeAnswer(entry: Entry, said: Answered): Joined | null {
    const request = this.#requestOf(entry)
    let incident: Joined | null = null
    if (!isClientPath(said.path ?? '')) incident = said.status >= 400 ? addRefusal(request, entry, said) : null
    else if (said.layer === 'error') incident = addUsersError(request, entry, said)
    if (said.layer === 'access') this.#close(request, entry, said)
    return incident
  }

  /** A request's last line says who made it. */
  #close({ made, answer, mark }: Request, entry: Entry, said: Answered): void {
    for (const incident of [...made, answer]) if (incident) incident.agent = said.agent ?? null
    if (mark?.said.kind === 'marked-up' && isClientPath(said.path ?? '')) mark.said = { ...mark.said, kind: 'reset' }
    const name = verifiedSender(said)
    if (name !== null) this.#held.push({ ...entry, said: { kind: 'heard', name, route: null } })
    if (entry.request !== '') this.#requests.set(entry.context, blankRequest(entry.at))
  }
}
