import { isMembership, REACH, type Route } from './incident.ts'
import type { Moment } from './moment.ts'
import type { Case, Peer } from './rule.ts'
import type { LogObservations } from './seen.ts'

const lastAnswer = ({ reached }: Peer) => reached[REACH.answer] ?? 0
const lastAccepted = ({ reached }: Peer) => reached[REACH.accepted] ?? 0

const failuresOf = ({ failed }: Case) => Object.entries(failed) as [Route, Moment][]

/** A kind of request without a route of its own works again when any does. */
function haveAllWorked(found: Case): boolean {
  const { peer, isInbound } = found
  const [byRoute, any] = isInbound ? [peer.heard, peer.lastHeard] : [peer.worked, lastAccepted(peer)]
  return failuresOf(found).every(([route, at]) => (route === 'other' ? any : (byRoute[route] ?? 0)) > at)
}

/**
 * Whether later lines show that a trouble is over. Synapse marks a server as up when it hears from it, which says
 * nothing of this server's own way out.
 */
export function isOver(found: Case, isOwn: boolean, { joined }: LogObservations): boolean {
  const { symptom, peer, last, rooms, isInbound } = found
  const markedUp = isOwn ? 0 : peer.markedUp
  const answered = isInbound ? peer.lastHeard : lastAnswer(peer)
  switch (symptom.endsWith ?? 'route') {
    case 'answer':
      return answered > last
    case 'contact':
      return Math.max(answered, markedUp) > last
    case 'load': {
      const isOnlyMembership = failuresOf(found).every(([route]) => isMembership(route))
      const better = symptom.reach === REACH.answer ? lastAccepted(peer) : answered
      return haveAllWorked(found) || (!isOnlyMembership && Math.max(better, markedUp) > last)
    }
    case 'route':
      return haveAllWorked(found)
    case 'join':
      return rooms !== null && [...rooms].every(([room, at]) => (joined.get(room) ?? 0) > at)
    case 'nothing':
      return false
  }
}
