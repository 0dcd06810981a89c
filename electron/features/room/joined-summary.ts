import { listOf, plural } from '../../../shared/basics/text.ts'
import type { StoredCode } from '../../../shared/findings/codes.ts'
import type { RoomServer } from '../../../shared/room/report.ts'
import { membersOn, peopleOn, traceStateOf } from '../../../shared/room/wording.ts'
import { mayAskToReach } from '../../core/homeserver-api/viewpoint/questions.ts'
import { sentences } from '../check/evidence.ts'
import type { Joined } from './observe/observations.ts'
import type { RoomProblem } from './rule.ts'
import { lackingIn, named, othersIn } from './servers.ts'

const LEADS = new Map<StoredCode, string>([
  ['room.not-federated', 'Nobody on another server can be in this room'],
  ['room.banned', 'You cannot take part in this room'],
])

function summariseTrace(servers: readonly RoomServer[]): string {
  const those = (state: string) => servers.filter((server) => traceStateOf(server) === state)
  const [having, lacking, later] = [those('has-event'), lackingIn(servers), those('joined-later')]
  const told = (some: RoomServer[], what: string) =>
    some.length > 0 && `${plural(some.length, 'server')}, with ${plural(membersOn(some), 'member')}, ${what}.`
  const unknown = [told(those('no-answer'), 'did not say'), told(those('untested'), 'went unasked')]
  const rest = [told(later, 'joined after it was sent'), ...unknown]
  if (having.length === 0) return sentences('No server that answered has this message: check its ID.', ...unknown)
  if (having.length === servers.length)
    return `This message is on every server in the room: all ${plural(membersOn(servers), 'member')} can get it.`
  if (lacking.length === 0) return sentences(`${peopleOn(having, servers, 'has', 'have')} this message.`, ...rest)
  const names = named(lacking.map(({ server }) => server))
  return sentences(`${peopleOn(lacking, servers, 'does', 'do')} not have this message: ${names}.`, ...rest)
}

function summarisePass({ homeserver, software, reaches, unsent }: Joined, servers: readonly RoomServer[]): string {
  const others = othersIn(servers)
  const untested = others.filter(({ standing }) => standing === 'untested')
  const whom = `${plural(membersOn(others), 'member')} on ${plural(others.length, 'other server')}`
  if (others.length === 0) return `Every member is on ${homeserver}, so no federation is involved.`
  if (untested.length > 0)
    return `No ACL bars ${homeserver}. Whether your messages get to ${plural(untested.length, 'server')}, with ${plural(membersOn(untested), 'member')}, has not been tested.`
  if (!mayAskToReach(software)) return `No ACL bars ${homeserver}. Whether it reaches the ${whom} was not tested.`
  if (unsent)
    return 'A recent message has not been taken up by the federation sender. Diagnose the room again in a minute.'
  if (others.every(({ standing }) => standing === 'receiving'))
    return `Nothing holds your messages back from the ${whom}.`
  const reached = others.filter(({ server }) => reaches.get(server)?.status === 'ok').length
  const who = reached === others.length ? homeserver : 'This computer'
  return `${who} reaches the ${whom}, and no ACL bars it. Whether messages are being held back shows only to an admin.`
}

function summariseRoom(seen: Joined, servers: readonly RoomServer[], found: readonly RoomProblem[]): string {
  const [root] = found
  const refusing = servers.filter(({ standing }) => standing === 'refusing')
  const behind = found.find(({ finding }) => finding.code === 'room.behind')
  const briefsOf = (some: readonly RoomProblem[]) => listOf(some.map(({ brief }) => brief))
  const besides = (some: readonly RoomProblem[]) => some.length > 0 && `Besides, ${briefsOf(some)}.`
  const others = found.filter((one) => one !== behind)

  if (seen.traced) return sentences(summariseTrace(servers), besides(others))
  if (!root) return summarisePass(seen, servers)
  if (root.finding.severity === 'error') {
    const people = refusing.length > 0 && `${peopleOn(refusing, servers, 'is', 'are')} not getting your messages`
    const lead = people || (LEADS.get(root.finding.code) ?? 'Others do not get your messages in this room')
    return `${lead}: ${root.brief}. ${root.finding.blame.sentence}`
  }
  if (behind) return sentences(`${behind.brief}.`, besides(others))
  return `This room has ${plural(found.length, 'warning')}: ${briefsOf(found)}. ${summarisePass(seen, servers)}`
}

/** An admin may look at a room that only other users are in. */
function describeOutsider({ userId, membership, facts }: Joined): string | false {
  if (membership === 'join' || membership === 'ban') return false
  const isShut = membership !== 'invite' && facts.joinRule !== 'public'
  return `${userId} is not a member${isShut ? ', and it is not open to everyone' : ''}.`
}

export function summariseJoined(seen: Joined, servers: readonly RoomServer[], found: readonly RoomProblem[]): string {
  const isUntraced = seen.reference.eventId !== null && !seen.hasKey
  return sentences(
    seen.progress === 'stopped' && 'Stopped before the end, so this may be wrong.',
    summariseRoom(seen, servers, found),
    describeOutsider(seen),
    isUntraced && 'Tracing the message takes the signing key.',
  )
}
