import { withoutPort } from '../../../../shared/basics/server-name.ts'
import { HOUR_MS, MINUTE_MS } from '../../../../shared/basics/time.ts'
import { isAlias } from '../../../../shared/room/reference.ts'
import { clipped } from '../../../core/files/secrets.ts'
import { isClientPath, isMembership, isWithin, roomIn, routeOf, serverAskedFor, type Incident } from '../incident.ts'
import { causeOfError, DiscoveryErrors, statusIn } from './cause.ts'
import { ExpiringMap } from './expiring-map.ts'
import { LAYERS, type FailureMessage, type ResponseMessage } from './message.ts'
import type { LogEntry } from './scanner.ts'

const MAX_FAILURES_PER_REQUEST = 20

/** An incident, with what is needed to count it once. */
export interface TrackedIncident extends Incident {
  /** The request's number, which stays the same in its retries. */
  id: number | null
  /** The last layer that logged it. After the first layer, Synapse has stopped retrying. */
  layer: number
  intervalMs: number | null
  /** A later line showed that this was no failure, for example because an older route then worked. */
  isWithdrawn: boolean
}

/** What is known so far about one of Synapse's request IDs. */
interface LoggedRequest {
  at: number | null
  /** Its failed outbound requests. */
  failures: TrackedIncident[]
  /** The last of those, unless one has worked since. */
  lastFailed: TrackedIncident | null
  /** The error with which this server answered it. */
  ownError: TrackedIncident | null
  /** The server that sent it, or that it last sent a request to. */
  other: string
  /** The line that marked a server as up. */
  markedUp: LogEntry | null
}

/**
 * Joins the lines of each request into incidents. The reason for a failure is often on a later line, so everything is
 * delayed, in order, for two calls of `rotate`.
 */
export class RequestTracker {
  readonly #requests = new ExpiringMap<LoggedRequest>()
  readonly #discoveryErrors = new DiscoveryErrors()
  #current: (LogEntry | TrackedIncident)[] = []
  #previous: (LogEntry | TrackedIncident)[] = []

  /** Returns what was added before the previous call. */
  rotate(): (LogEntry | TrackedIncident)[] {
    const due = this.#previous
    this.#previous = this.#current
    this.#current = []
    this.#requests.rotate()
    return due
  }

  add(entry: LogEntry): void {
    const item = this.#take(entry)
    if (item) this.#current.push(item)
  }

  /** Returns what is to be counted: a new incident, the entry itself, or nothing. */
  #take(entry: LogEntry): LogEntry | TrackedIncident | null {
    const { parsed } = entry
    switch (parsed.kind) {
      case 'failed':
        return this.#takeFailure(entry, parsed)
      case 'response':
        return this.#takeResponse(entry, parsed)
      case 'reason':
        addReason(this.#requestOf(entry), entry, parsed.status, parsed.reason)
        return null
      case 'denied':
        return this.#addFailure(entry, { ...incidentOf('local', parsed.name, entry), reason: parsed.reason })
      case 'event-refused':
        return { ...incidentOf('outbound-event', parsed.name, entry), reason: clipped(parsed.reason) }
      case 'event-dropped':
        return {
          ...incidentOf('inbound-event', this.#requestOf(entry).other, entry),
          room: parsed.room,
          reason: clipped(parsed.reason),
        }
      case 'well-known':
        this.#noteWellKnown(entry, parsed.name, parsed.error)
        return null
      case 'blocked':
        this.#discoveryErrors.addBlocked(parsed.host, parsed.address, entry)
        return null
      case 'worked':
        this.#noteSuccess(entry, parsed.name, parsed.path)
        return entry
      case 'received':
      case 'held-back':
        if (entry.request !== '') this.#requestOf(entry).other = parsed.name
        return entry
      case 'marked-up':
        this.#requestOf(entry).markedUp = entry
        return entry
      default:
        return entry
    }
  }

  /** Synapse reuses request IDs after a restart, so after an hour an ID means a new request. */
  #requestOf({ context, at }: LogEntry): LoggedRequest {
    const known = this.#requests.get(context)
    const request = known && isWithin(HOUR_MS, known.at, at) ? known : blankRequest(at)
    request.at = at
    this.#requests.set(context, request)
    return request
  }

  #addFailure(entry: LogEntry, incident: TrackedIncident): TrackedIncident {
    const request = this.#requestOf(entry)
    if (request.failures.push(incident) > MAX_FAILURES_PER_REQUEST) request.failures.shift()
    request.lastFailed = incident
    return incident
  }

  #takeFailure(entry: LogEntry, parsed: FailureMessage): TrackedIncident | null {
    const earlier = this.#requestOf(entry).failures.findLast(({ server }) => server === parsed.name)
    const isLater = parsed.layer > (earlier?.layer ?? 0) || parsed.layer === LAYERS.event
    const isSameFailure = earlier !== undefined && isLater && isWithin(MINUTE_MS, earlier.at, entry.at)
    const incident = isSameFailure ? earlier : incidentOf('outbound', parsed.name, entry, parsed.path)
    incident.layer = parsed.layer
    incident.intervalMs = parsed.intervalMs ?? incident.intervalMs
    incident.triedNextServer = parsed.route === 'join'
    if (incident.path === '') incident.route = parsed.route ?? incident.route
    if (isSameFailure && (incident.triedNextServer || (incident.error === '' && parsed.error !== '')))
      incident.quotes.push(entry)
    if (incident.error === '') this.#explain(incident, clipped(parsed.error))
    if (isSameFailure) return null
    incident.id = parsed.id ?? null
    incident.method = parsed.method ?? ''
    return this.#addFailure(entry, incident)
  }

  /** Adds the error, and any earlier discovery error for the same server. */
  #explain(incident: TrackedIncident, error: string): void {
    incident.error = error
    incident.status = statusIn(error)
    incident.cause = causeOfError(error)
    if (incident.status === null) this.#discoveryErrors.addTo(incident)
  }

  /** A request can time out on a slow .well-known before the fetch logs its own error. */
  #noteWellKnown(entry: LogEntry, name: string, error: string): void {
    this.#discoveryErrors.addWellKnown(name, error, entry)
    const waiting = this.#requests.get(entry.context)?.failures.findLast(({ server }) => withoutPort(server) === name)
    if (waiting?.wellKnownError !== '' || !/Timed out after \d/.test(waiting.error)) return
    waiting.wellKnownError = error
    waiting.quotes.push(entry)
  }

  /** Synapse tries a route's older version after a 404, and the next server if one is not in the room. */
  #noteSuccess(entry: LogEntry, name: string, path: string): void {
    this.#discoveryErrors.forget(name)
    const route = routeOf(path)
    if (path === '' || route === 'send') return
    const request = this.#requestOf(entry)
    request.lastFailed = null
    request.other = name
    if (!isMembership(route) || entry.request === '') return
    for (const failure of request.failures) {
      const isSecondTry = failure.route === route && (failure.server === name || failure.triedNextServer)
      if (isSecondTry && [400, 404, 405].includes(failure.status ?? 0)) failure.isWithdrawn = true
    }
  }

  #takeResponse(entry: LogEntry, parsed: ResponseMessage): TrackedIncident | null {
    const request = this.#requestOf(entry)
    let incident: TrackedIncident | null = null
    if (!isClientPath(parsed.path ?? '')) incident = parsed.status >= 400 ? addRefusal(request, entry, parsed) : null
    else if (parsed.layer === 'error') incident = addClientError(request, entry, parsed)
    if (parsed.layer === 'access') this.#close(request, entry, parsed)
    return incident
  }

  /** The access log line comes last, and names the requester. */
  #close({ failures, ownError, markedUp }: LoggedRequest, entry: LogEntry, parsed: ResponseMessage): void {
    for (const incident of [...failures, ownError]) if (incident) incident.agent = parsed.agent ?? null
    if (markedUp?.parsed.kind === 'marked-up' && isClientPath(parsed.path ?? ''))
      markedUp.parsed = { ...markedUp.parsed, kind: 'reset' }
    const name = verifiedSender(parsed)
    if (name !== null) this.#current.push({ ...entry, parsed: { kind: 'received', name, route: null } })
    if (entry.request !== '') this.#requests.set(entry.context, blankRequest(entry.at))
  }
}

const blankRequest = (at: number | null): LoggedRequest => ({
  at,
  failures: [],
  lastFailed: null,
  ownError: null,
  other: '',
  markedUp: null,
})

export function incidentOf(
  direction: Incident['direction'],
  server: string,
  entry: LogEntry,
  path = '',
): TrackedIncident {
  const route = routeOf(path)
  return {
    direction,
    server,
    at: entry.at,
    route,
    method: '',
    path,
    room: isMembership(route) ? roomIn(path) : null,
    alias: null,
    status: null,
    error: '',
    cause: null,
    reason: '',
    agent: null,
    wellKnownError: '',
    blockedAddress: null,
    wasSent: direction === 'outbound',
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
const verifiedSender = ({ requester = 'None' }: ResponseMessage) =>
  requester === 'None' || requester.includes('@') ? null : requester

/** Adds an error response to another server. Returns the incident if this is its first line. */
function addRefusal(request: LoggedRequest, entry: LogEntry, parsed: ResponseMessage): TrackedIncident | null {
  const { path = '', reason, status, method = '' } = parsed
  const layer = RESPONSE_LAYERS.indexOf(parsed.layer)
  const earlier = request.ownError
  const isSameFailure =
    earlier?.direction === 'inbound' && layer > earlier.layer && isWithin(MINUTE_MS, earlier.at, entry.at)
  const incident = isSameFailure ? earlier : incidentOf('inbound', '', entry)
  // The first line has the reason, and the last has the path.
  if (isSameFailure) incident.quotes[1] = entry

  incident.reason ||= clipped(reason)
  incident.server = verifiedSender(parsed) ?? (incident.server || (SENDER.exec(incident.reason)?.[1] ?? request.other))
  Object.assign(incident, { layer, status }, path !== '' && { path, method, route: routeOf(path), room: roomIn(path) })
  request.ownError = incident
  return isSameFailure ? null : incident
}

/**
 * The failed outbound request behind a client's error. A 404 for an alias or a profile before a join or an invite does
 * not count.
 */
function causeOfClientError({ lastFailed }: LoggedRequest, entry: LogEntry, path: string): TrackedIncident | null {
  if (!lastFailed || !isWithin(MINUTE_MS, lastFailed.at, entry.at)) return null
  const wasLookUp = isMembership(routeOf(path)) && lastFailed.route === 'other' && lastFailed.status === 404
  return wasLookUp ? null : lastFailed
}

/** A federation action that this server failed without a failed outbound request. */
function localFailure(
  { failures, other }: LoggedRequest,
  entry: LogEntry,
  { path = '', reason, status }: ResponseMessage,
): TrackedIncident | null {
  const route = routeOf(path)
  const denied = /^Federation denied with (\S+)\.$/.exec(reason)?.[1]
  // A denial of any other name may have come from the other server.
  const isOwnDenial = denied !== undefined && (route === 'invite' || denied === serverAskedFor(path))
  const isUnexplainedJoin = denied === undefined && route === 'join' && !failures.some((each) => each.route === 'join')
  if (!isOwnDenial && !isUnexplainedJoin) return null
  const incident = incidentOf('local', denied ?? (other || serverAskedFor(path)), entry, path)
  return { ...incident, status, wasSent: other !== '', reason: clipped(reason) }
}

/** Adds a refusal's reason that Synapse logged in the middle of a request. */
function addReason({ lastFailed }: LoggedRequest, entry: LogEntry, status: number, reason: string): void {
  if (lastFailed?.status !== status || lastFailed.reason !== '') return
  lastFailed.reason = clipped(reason)
  lastFailed.quotes.push(entry)
}

/**
 * Adds an error response to a client. Synapse passes on the other server's reason there, and logs it nowhere else.
 * Returns a new incident if no failed outbound request caused it.
 */
function addClientError(request: LoggedRequest, entry: LogEntry, parsed: ResponseMessage): TrackedIncident | null {
  const { path = '', reason } = parsed
  const failure = causeOfClientError(request, entry, path)
  if (!failure) return (request.ownError = localFailure(request, entry, parsed))
  const asked = roomIn(path)
  failure.room ??= asked
  if (asked !== null && isAlias(asked)) failure.alias = asked
  if (failure.status !== null && failure.status < 500) {
    failure.reason = clipped(reason)
    failure.quotes.push(entry)
  }
  return null
}
