import { MINUTE_MS } from '../../../../shared/basics/time.ts'
import { clipped } from '../../../core/files/secrets.ts'
import { isMembership } from '../incident.ts'
import type { Answered } from './message.ts'
import { roomIn, routeOf, serverAskedFor } from './paths.ts'
import { incidentOf, type Joined, type Request } from './request.ts'
import type { Entry } from './scanner.ts'
import { isWithin } from './time.ts'

const LAYERS: Answered['layer'][] = ['authentication', 'error', 'access']
const SENDER =
  /(?:server_name='|[( ]server[= ]|No key for |Federation denied with |Not signed by |keys for |txn \S+ from )([^\s',()]+?)\.?(?=[\s',()]|$)/

/** The server whose signature passed, if any. */
export const verifiedSender = ({ requester = 'None' }: Answered) =>
  requester === 'None' || requester.includes('@') ? null : requester

/** Takes in an error that this server answered to another. Returns the incident where this line is its first. */
export function addRefusal(request: Request, entry: Entry, said: Answered): Joined | null {
  const { path = '', words, status, method = '' } = said
  const layer = LAYERS.indexOf(said.layer)
  const earlier = request.answer
  const isEcho = earlier?.way === 'in' && layer > earlier.layer && isWithin(MINUTE_MS, earlier.at, entry.at)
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
function failureBehind({ lastFailed }: Request, entry: Entry, path: string): Joined | null {
  if (!lastFailed || !isWithin(MINUTE_MS, lastFailed.at, entry.at)) return null
  const wasLookUp = isMembership(routeOf(path)) && lastFailed.route === 'other' && lastFailed.status === 404
  return wasLookUp ? null : lastFailed
}

/** What this server gave up by itself, where that is a matter of federation. */
function givenUp({ made, other }: Request, entry: Entry, { path = '', words, status }: Answered): Joined | null {
  const route = routeOf(path)
  const denied = /^Federation denied with (\S+)\.$/.exec(words)?.[1]
  // Without the line of the request that got it, a denial of any other name may be the other server's.
  const isOwnDenial = denied !== undefined && (route === 'invite' || denied === serverAskedFor(path))
  const isUnexplainedJoin = denied === undefined && route === 'join' && !made.some((each) => each.route === 'join')
  if (!isOwnDenial && !isUnexplainedJoin) return null
  const incident = incidentOf('local', denied ?? (other || serverAskedFor(path)), entry, path)
  return { ...incident, status, hasAsked: other !== '', words: clipped(words) }
}

/** Takes in the reason that a step within a request logs for a refusal, and then goes on. */
export function addReason({ lastFailed }: Request, entry: Entry, status: number, words: string): void {
  if (lastFailed?.status !== status || lastFailed.words !== '') return
  lastFailed.words = clipped(words)
  lastFailed.quotes.push(entry)
}

/**
 * Takes in an error that a user was told. Synapse passes on the words of a server that refused, and logs them nowhere
 * else. Returns the incident where no failed request lies behind it.
 */
export function addUsersError(request: Request, entry: Entry, said: Answered): Joined | null {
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
