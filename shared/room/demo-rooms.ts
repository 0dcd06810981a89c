import { DEMO_PEER } from '../between/demo-pairs.ts'
import type { Code } from '../findings/codes.ts'
import { linkTo } from './reference.ts'

export const DEMO_SERVER_NAME = 'fedlens-demo.example'
/** The demo homeserver's newest message in Gardening, as it starts. */
export const DEMO_EVENT = '$demo-message'

const theirs = (name: string) => `#${name}:${DEMO_PEER}`
const ours = (name: string) => `#${name}:${DEMO_SERVER_NAME}`

/** The demo's rooms, each with the root cause that the demo homeserver's admin finds. */
export const DEMO_ROOMS: { room: string; about: string; code: Code | null }[] = [
  { room: theirs('lobby'), about: 'A room that can be joined', code: null },
  { room: theirs('loby'), about: 'A mistyped alias', code: 'room.alias-not-found' },
  { room: `!lobby:${DEMO_PEER}`, about: 'An ID with no server', code: 'room.no-servers' },
  {
    room: linkTo({ room: `!lobby:${DEMO_PEER}`, via: ['lapsed.example'] }),
    about: 'A link through a broken server',
    code: 'room.unreachable',
  },
  { room: theirs('spam'), about: 'Blocked by your admin', code: 'room.blocked' },
  { room: theirs('strict'), about: 'An ACL that denies your server', code: 'room.acl-denies' },
  { room: theirs('internal'), about: 'A room that does not federate', code: 'room.not-federated' },
  { room: theirs('staff'), about: 'A room that needs a knock', code: 'room.invite-only' },
  { room: theirs('debate'), about: 'A ban', code: 'room.banned' },
  { room: theirs('future'), about: 'An unknown room version', code: 'room.version-unsupported' },
  { room: theirs('guarded'), about: 'An unrecognised refusal', code: 'room.refused' },
  { room: ours('family'), about: 'A healthy room', code: null },
  { room: ours('town-square'), about: 'Denied by an ACL after joining', code: 'room.acl-denies' },
  { room: ours('old-lobby'), about: 'An upgraded room', code: 'room.upgraded' },
  { room: ours('bridge'), about: 'Many forward extremities', code: 'room.extremities' },
  { room: ours('gardening'), about: 'Servers that are behind', code: 'room.behind' },
  { room: linkTo({ room: ours('gardening'), eventId: DEMO_EVENT }), about: 'Who has a message', code: 'room.behind' },
]
