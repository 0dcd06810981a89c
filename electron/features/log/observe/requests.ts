import { withoutPort } from '../../../../shared/basics/server-name.ts'
import { HOUR_MS, MINUTE_MS } from '../../../../shared/basics/time.ts'
import { clipped } from '../../../core/files/secrets.ts'
import { isClientPath, isMembership, isWithin, roomIn, routeOf, serverAskedFor, type Incident } from '../incident.ts'
import { causeOfError, DiscoveryErrors, statusIn } from './cause.ts'
import { ExpiringMap } from './expiring-map.ts'
import { LAYERS, type FailureMessage, type ResponseMessage } from './message.ts'
import type { LogEntry } from './scanner.ts'

const MAX_MADE = 20

/** An incident, with what counting it needs. */
export interface TrackedIncident extends Incident {
  /** The number that its request keeps through its retries. */
  id: number | null
  /** The last layer that logged it. Beyond the first, Synapse has given the request up. */
  layer: number
  intervalMs: number | null
  /** A later line showed it to be no failure, as where an older route was tried next, and worked. */
  isWithdrawn: boolean
}

/** What the lines of one request have said so far. */
export interface LoggedRequest {
  at: number | null
  /** Its own requests to other servers that failed. */
  made: TrackedIncident[]
  /** The last of those, unless one has worked since. */
  lastFailed: TrackedIncident | null
  /** What it was itself answered. */
  answer: TrackedIncident | null
  /** The server that sent it, or that it last asked. */
  other: string
  /** The line that marked a server as up. */
  mark: LogEntry | null
}

export /**
 * Joins the lines of each request into incidents. The reason for a failure is often on a later line, so everything is
 * held back, in its order, for two turns.
 */
class RequestTracker {
  readonly #requests = new ExpiringMap<LoggedRequest>()
  readonly #hints = new DiscoveryErrors()
  #held: (LogEntry | TrackedIncident)[] = []
  #due: (LogEntry | TrackedIncident)[] = []

  /** Gives up what came before the last turn. */
  turn(): (LogEntry | TrackedIncident)[] {
    const due = this.#due
    this.#due = this.#held
    this.#held = []
    this.#requests.turn()
    return due
  }

  add(entry: LogEntry): void {
    const item = this.#take(entry)
    if (item) this.#held.push(item)
  }

  /** Returns what is to be counted: a new incident, the entry itself, or nothing. */
  #take(entry: LogEntry): LogEntry | TrackedIncident | null {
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
  #requestOf({ context, at }: LogEntry): LoggedRequest {
    const known = this.#requests.get(context)
    const request = known && isWithin(HOUR_MS, known.at, at) ? known : blankRequest(at)
    request.at = at
    this.#requests.set(context, request)
    return request
  }

  #made(entry: LogEntry, incident: TrackedIncident): TrackedIncident {
    const request = this.#requestOf(entry)
    if (request.made.push(incident) > MAX_MADE) request.made.shift()
    request.lastFailed = incident
    return incident
  }

  #takeFailure(entry: LogEntry, said: FailureMessage): TrackedIncident | null {
    const earlier = this.#requestOf(entry).made.findLast(({ server }) => server === said.name)
    const isLater = said.layer > (earlier?.layer ?? 0) || said.layer === LAYERS.event
    const isEcho = earlier !== undefined && isLater && isWithin(MINUTE_MS, earlier.at, entry.at)
    const incident = isEcho ? earlier : incidentOf('out', said.name, entry, said.path)
    incident.layer = said.layer
    incident.intervalMs = said.intervalMs ?? incident.intervalMs
    incident.triedNextServer = said.route === 'join'
    if (incident.path === '') incident.route = said.route ?? incident.route
    if (isEcho && (incident.triedNextServer || (incident.error === '' && said.error !== '')))
      incident.quotes.push(entry)
    if (incident.error === '') this.#explain(incident, clipped(said.error))
    if (isEcho) return null
    incident.id = said.id ?? null
    incident.method = said.method ?? ''
    return this.#made(entry, incident)
  }

  /** Adds the error, and what the lines before it said of the same server. */
  #explain(incident: TrackedIncident, error: string): void {
    incident.error = error
    incident.status = statusIn(error)
    incident.cause = causeOfError(error)
    if (incident.status === null) this.#hints.addTo(incident)
  }

  /** A request may give up on a .well-known that hangs, before the fetch itself does. */
  #noteWellKnown(entry: LogEntry, name: string, trouble: string): void {
    this.#hints.addWellKnown(name, trouble, entry)
    const waiting = this.#requests.get(entry.context)?.made.findLast(({ server }) => withoutPort(server) === name)
    if (waiting?.wellKnownError !== '' || !/Timed out after \d/.test(waiting.error)) return
    waiting.wellKnownError = trouble
    waiting.quotes.push(entry)
  }

  /** Synapse tries a route's older version after a 404, and a join goes on from a server that is not in the room. */
  #noteSuccess(entry: LogEntry, name: string, path: string): void {
    this.#hints.forget(name)
    const route = routeOf(path)
    if (path === '' || route === 'send') return
    const request = this.#requestOf(entry)
    request.lastFailed = null
    request.other = name
    if (!isMembership(route) || entry.request === '') return
    for (const made of request.made) {
      const isSecondTry = made.route === route && (made.server === name || made.triedNextServer)
      if (isSecondTry && [400, 404, 405].includes(made.status ?? 0)) made.isWithdrawn = true
    }
  }

  #takeAnswer(entry: LogEntry, said: ResponseMessage): TrackedIncident | null {
    const request = this.#requestOf(entry)
    let incident: TrackedIncident | null = null
    if (!isClientPath(said.path ?? '')) incident = said.status >= 400 ? addRefusal(request, entry, said) : null
    else if (said.layer === 'error') incident = addUsersError(request, entry, said)
    if (said.layer === 'access') this.#close(request, entry, said)
    return incident
  }

  /** A request's last line says who made it. */
  #close({ made, answer, mark }: LoggedRequest, entry: LogEntry, said: ResponseMessage): void {
    for (const incident of [...made, answer]) if (incident) incident.agent = said.agent ?? null
    if (mark?.said.kind === 'marked-up' && isClientPath(said.path ?? '')) mark.said = { ...mark.said, kind: 'reset' }
    const name = verifiedSender(said)
    if (name !== null) this.#held.push({ ...entry, said: { kind: 'heard', name, route: null } })
    if (entry.request !== '') this.#requests.set(entry.context, blankRequest(entry.at))
  }
}

const blankRequest = (at: number | null): LoggedRequest => ({
  at,
  made: [],
  lastFailed: null,
  answer: null,
  other: '',
  mark: null,
})

export function incidentOf(way: Incident['direction'], server: string, entry: LogEntry, path = ''): TrackedIncident {
  const route = routeOf(path)
  return {
    direction: way,
    server,
    at: entry.at,
    route,
    method: '',
    path,
    room: isMembership(route) ? roomIn(path) : null,
    status: null,
    error: '',
    cause: null,
    words: '',
    agent: null,
    wellKnownError: '',
    blockedAddress: null,
    wasSent: way === 'out',
    triedNextServer: false,
    quotes: [entry],
    id: null,
    layer: 0,
    intervalMs: null,
    isWithdrawn: false,
  }
}

const RESPONSE_LAYERS: ResponseMessage['layer'][] = ['authentication', 'error', 'access']
const SENDER =
  /(?:server_name='|[( ]server[= ]|No key for |Federation denied with |Not signed by |keys for |txn \S+ from )([^\s',()]+?)\.?(?=[\s',()]|$)/

/** The server whose signature passed, if any. */
export const verifiedSender = ({ requester = 'None' }: ResponseMessage) =>
  requester === 'None' || requester.includes('@') ? null : requester

/** Takes in an error that this server answered to another. Returns the incident where this line is its first. */
export function addRefusal(request: LoggedRequest, entry: LogEntry, said: ResponseMessage): TrackedIncident | null {
  const { path = '', words, status, method = '' } = said
  const layer = RESPONSE_LAYERS.indexOf(said.layer)
  const earlier = request.answer
  const isEcho = earlier?.direction === 'in' && layer > earlier.layer && isWithin(MINUTE_MS, earlier.at, entry.at)
  const incident = isEcho ? earlier : incidentOf('in', '', entry)
  // The first line has the words, and the last the path.
  if (isEcho) incident.quotes[1] = entry

  incident.words ||= clipped(words)
  incident.server = verifiedSender(said) ?? (incident.server || (SENDER.exec(incident.words)?.[1] ?? request.other))
  Object.assign(incident, { layer, status }, path !== '' && { path, method, route: routeOf(path), room: roomIn(path) })
  request.answer = incident
  return isEcho ? null : incident
}

/** A join or an invite looks up an alias or a profile first, and a 404 there is no failure of the other server's. */
function failureBehind({ lastFailed }: LoggedRequest, entry: LogEntry, path: string): TrackedIncident | null {
  if (!lastFailed || !isWithin(MINUTE_MS, lastFailed.at, entry.at)) return null
  const wasLookUp = isMembership(routeOf(path)) && lastFailed.route === 'other' && lastFailed.status === 404
  return wasLookUp ? null : lastFailed
}

/** What this server gave up by itself, where that is a matter of federation. */
function givenUp(
  { made, other }: LoggedRequest,
  entry: LogEntry,
  { path = '', words, status }: ResponseMessage,
): TrackedIncident | null {
  const route = routeOf(path)
  const denied = /^Federation denied with (\S+)\.$/.exec(words)?.[1]
  // Without the line of the request that got it, a denial of any other name may be the other server's.
  const isOwnDenial = denied !== undefined && (route === 'invite' || denied === serverAskedFor(path))
  const isUnexplainedJoin = denied === undefined && route === 'join' && !made.some((each) => each.route === 'join')
  if (!isOwnDenial && !isUnexplainedJoin) return null
  const incident = incidentOf('local', denied ?? (other || serverAskedFor(path)), entry, path)
  return { ...incident, status, wasSent: other !== '', words: clipped(words) }
}

/** Takes in the reason that a step within a request logs for a refusal, and then goes on. */
export function addReason({ lastFailed }: LoggedRequest, entry: LogEntry, status: number, words: string): void {
  if (lastFailed?.status !== status || lastFailed.words !== '') return
  lastFailed.words = clipped(words)
  lastFailed.quotes.push(entry)
}

/**
 * Takes in an error that a user was told. Synapse passes on the words of a server that refused, and logs them nowhere
 * else. Returns the incident where no failed request lies behind it.
 */
export function addUsersError(request: LoggedRequest, entry: LogEntry, said: ResponseMessage): TrackedIncident | null {
  const { path = '', words } = said
  const failure = failureBehind(request, entry, path)
  if (!failure) return (request.answer = givenUp(request, entry, said))
  failure.room ??= roomIn(path)
  if (failure.status !== null && failure.status < 500) {
    failure.words = clipped(words)
    failure.quotes.push(entry)
  }
  return null
}
