import { answerInWords } from '../../room/rehearsal.ts'
import { MODERATOR_MUST_ACT } from '../../room/rule.ts'
import { isMembership, type Incident } from '../incident.ts'
import { BLAME } from '../blame.ts'
import { sameAs, untilTested, type LogRule } from '../rule.ts'
import { BAD_SIGNATURE, LACKS_KEY } from './answers.ts'

const LET_IN = 'Nothing is broken: a member of the room must let the user in.'
const LEADS_NOWHERE = 'Nothing is broken: the link or the alias leads nowhere.'
const TOO_OLD = /does not support (?:the features|this room version)|no longer supported/

interface Barrier {
  code: string
  who: string
  matches: (words: string) => boolean
  /** Ends "it was refused, because …". */
  because: string
}

const isAnswer =
  (...answers: ReturnType<typeof answerInWords>[]) =>
  (words: string) =>
    answers.includes(answerInWords(words))

/** A room's own reasons to refuse a join. They read the same in the logs of both servers. */
const BARRIERS: Barrier[] = [
  {
    code: 'room.acl-denies',
    who: MODERATOR_MUST_ACT,
    matches: isAnswer('acl'),
    because: "the room's server ACL bars the server that asked",
  },
  {
    code: 'room.not-federated',
    who: 'No setting can change that.',
    matches: isAnswer('not-federated'),
    because: 'the room was created with "m.federate": false',
  },
  { code: 'room.banned', who: MODERATOR_MUST_ACT, matches: isAnswer('banned'), because: 'the user is banned' },
  {
    code: 'room.invite-only',
    who: LET_IN,
    matches: isAnswer('invite'),
    because: 'the room needs an invite or a knock',
  },
  {
    code: 'room.invite-only',
    who: LET_IN,
    matches: (words) => isAnswer('restricted')(words) || /^Unable to (?:check if|find a user)/.test(words),
    because: 'the room needs an invite, or a membership of another room that a server in it can vouch for',
  },
]

const inRoom = { blame: BLAME.open, endsWith: 'join', next: 'room' } as const

const says = (words: RegExp) => (incident: Incident) => isMembership(incident.route) && words.test(incident.words)
const meets = (barrier: Barrier) => (incident: Incident) =>
  isMembership(incident.route) && barrier.matches(incident.words)

/** A proxy's page has no words but its status's, and Synapse makes up its own where a request got no answer. */
const hasReason = ({ words, error }: Incident) =>
  words !== '' && !error.includes(words) && !/^Unrecognized request|via any server|^Can't connect to server/.test(words)

const UNREACHABLE = {
  ...sameAs('room.unreachable'),
  ...inRoom,
  remedy: untilTested('Diagnose the room.'),
  yieldsTo: ({ reach, code }: LogRule) => reach !== undefined || code === 'federation.allow-list',
}

/** Joins and invites by this server's users. */
export const JOIN_RULES: LogRule[] = [
  ...BARRIERS.map((barrier): LogRule => ({
    ...sameAs(barrier.code),
    ...inRoom,
    who: barrier.who,
    when: meets(barrier),
    message: ({ requests }) => `This server's ${requests} were refused, because ${barrier.because}.`,
  })),
  {
    ...sameAs('room.blocked'),
    ...inRoom,
    when: (incident) => incident.way === 'local' && says(/blocked on this server/)(incident),
    blame: BLAME.own,
    message: () => `An admin of this server has blocked a room, so that none of its users can join.`,
  },
  {
    ...sameAs('room.version-unsupported'),
    ...inRoom,
    when: (incident) => incident.route === 'join' && says(TOO_OLD)(incident),
    blame: BLAME.own,
    message: () => `This server does not know the version of a room, so it cannot join.`,
  },
  {
    ...sameAs('room.version-unsupported'),
    // Synapse says the same to its user where the route for invites is missing.
    when: (incident) => incident.way === 'out' && incident.status === 400 && says(TOO_OLD)(incident),
    blame: BLAME.likelyRemote,
    message: ({ names }) => `An invite failed, because ${names} does not know the room's version.`,
    next: 'check',
  },
  {
    ...sameAs('room.alias-not-found'),
    ...inRoom,
    who: 'Probably nothing is broken: the address is wrong, or was removed.',
    yieldsTo: ({ code }) => code === 'http.not-matrix' || code === 'http.client-only',
    when: says(/^Room alias .* not found|^No such room alias/),
    message: () =>
      `A join failed, because its alias is not known to the server that it names. A website in that server's place would say the same.`,
  },
  {
    ...sameAs('room.no-servers'),
    ...inRoom,
    who: LEADS_NOWHERE,
    when: (incident) =>
      says(/no servers that are in the room|No known servers|No servers specified|Not an active room/)(incident) ||
      (incident.isPassedOver && incident.status === 404),
    message: () =>
      `A join failed, because no server to join through was given, or none of those that answered is in the room.`,
  },
  {
    ...sameAs('room.invite-only'),
    ...inRoom,
    who: LET_IN,
    when: ({ isPassedOver, status }) => isPassedOver && status === 400,
    message: ({ names }) =>
      `A join needs membership of another room, or an invite, and ${names} cannot vouch for that membership.`,
  },
  {
    ...sameAs('room.refused'),
    ...inRoom,
    title: 'A join or an invite fails',
    when: (incident) =>
      isMembership(incident.route) &&
      incident.hasAsked &&
      hasReason(incident) &&
      ![404, 405].includes(incident.status ?? 0),
    yieldsTo: ({ reach }) => reach !== undefined,
    message: ({ names, requests, words }) =>
      `This server's ${requests} with ${names} failed for a reason that Fedlens has no code for: ${words}.`,
  },
  {
    ...UNREACHABLE,
    when: ({ way, route, words }) => way === 'local' && route === 'join' && words.includes('via any server'),
    message: () =>
      `A join failed at every server that it tried. The lines that say why are not in this log: they may be down, or not in the room.`,
  },
  {
    ...UNREACHABLE,
    when: ({ path, status, words }) => path.includes('/make_join/') && status === 404 && words === '',
    message: ({ names }) =>
      `A join got 404 from ${names}. Either that server is not in the room, or the request does not get to its homeserver.`,
  },
  {
    ...sameAs('room.refused'),
    ...inRoom,
    when: ({ path, status, words }) => path.includes('/make_join/') && status === 403 && words === '',
    yieldsTo: ({ code }) => code === 'send.forbidden' || code === 'federation.allow-list',
    message: ({ names }) =>
      `A join got 403 from ${names}, and the log does not say why. It may be the room's ACL, a ban, a missing invite, an allow-list or a firewall.`,
    remedy: untilTested("Diagnose the room, with this server's signing key."),
  },
]

const hosted = { ...inRoom, severity: 'warning', endsWith: 'nothing' } as const

/** Others' joins that this server refused. The room's rules are doing their work, so these only warn. */
export const HOSTED_RULES: LogRule[] = [
  ...BARRIERS.map((barrier): LogRule => ({
    ...sameAs(barrier.code),
    ...hosted,
    title: "Another server's join was refused",
    who: barrier.who,
    when: meets(barrier),
    message: ({ names, requests }) => `This server refused ${requests} from ${names}, because ${barrier.because}.`,
  })),
  {
    ...sameAs('room.version-unsupported'),
    ...hosted,
    title: "Another server's join was refused",
    when: (incident) => incident.route === 'join' && says(TOO_OLD)(incident),
    blame: BLAME.remote,
    message: ({ names }) => `This server refused joins from ${names}, who do not know the room's version.`,
  },
  {
    ...sameAs('room.no-servers'),
    ...hosted,
    title: 'Others try to join through this server',
    who: LEADS_NOWHERE,
    when: (incident) =>
      incident.path.includes('/make_join/') &&
      says(/Not an active room|Could not find room_version|Unknown room/)(incident),
    message: ({ names }) => `This server was asked by ${names} to help join a room that it is not in.`,
  },
]

/** Synapse's position moves on past a refused event, and nothing sends it again. */
const lost = { endsWith: 'nothing', blame: BLAME.open, next: 'between' } as const
const INSIDE_200 = 'The transactions got 200, so Synapse counts the events as delivered, and does not send them again.'

const EVENT_REFUSED = {
  code: 'send.event-refused',
  title: 'Events are refused',
  stage: 'send',
  meaning:
    'A transaction gets 200, and an event in it is refused for a reason that has no other code. The finding quotes it.',
  fix: 'If it goes on, diagnose the room, and show the lines to the admin of the other server.',
} as const

export const SENT_EVENT_RULES: LogRule[] = [
  {
    ...sameAs('room.acl-denies'),
    ...lost,
    who: MODERATOR_MUST_ACT,
    when: ({ words }) => isAnswer('acl')(words),
    message: ({ names }) =>
      `A room's server ACL bars this server, so its events are dropped by ${names}. ${INSIDE_200}`,
    next: 'room',
  },
  {
    ...sameAs('send.cannot-fetch-our-keys'),
    ...lost,
    when: ({ words }) => LACKS_KEY.test(words),
    message: ({ names }) => `Events are refused by ${names}, for want of the key that signed them. ${INSIDE_200}`,
  },
  {
    ...sameAs('send.rejected-signature'),
    ...lost,
    when: ({ words }) => BAD_SIGNATURE.test(words),
    message: ({ names }) =>
      `The signatures on events do not match at ${names}, as when a key was replaced under its ID. ${INSIDE_200}`,
    remedy: untilTested('Test the two servers against each other.'),
  },
  {
    ...EVENT_REFUSED,
    ...lost,
    when: () => true,
    message: ({ names, words }) => `Events are refused by ${names}: ${words}. ${INSIDE_200}`,
  },
]

export const RECEIVED_EVENT_RULES: LogRule[] = [
  {
    ...sameAs('room.acl-denies'),
    ...hosted,
    title: "A room's ACL bars another server",
    who: MODERATOR_MUST_ACT,
    when: ({ words }) => words.includes('from banned server'),
    message: ({ names }) => `This server drops the events of ${names}, which a room's server ACL bars.`,
    remedy: () => ({ advice: 'If that is not intended, ask a moderator to change m.room.server_acl.' }),
  },
  {
    ...EVENT_REFUSED,
    ...lost,
    severity: 'warning',
    when: () => true,
    message: ({ names, words }) => `This server refused events from ${names}: ${words}.`,
  },
]
