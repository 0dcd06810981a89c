import { CODES } from '../../../../shared/findings/codes.ts'
import { MODERATOR, blame, type Blame } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { joinRefusalIn } from '../../room/make-join.ts'
import { isMembership, type Incident } from '../incident.ts'
import { BLAME, logRule, untilTested, type LogSymptom } from '../rule.ts'
import { BAD_SIGNATURE, LACKS_KEY } from './responses.ts'

const LET_IN = blame('member', 'Nothing is broken: a member of the room must let the user in.')
const LEADS_NOWHERE = blame('user', 'Nothing is broken: the link or the alias leads nowhere.')
const TOO_OLD = /does not support (?:the features|this room version)|no longer supported/

interface JoinRefusalReason {
  code: 'room.acl-denies' | 'room.not-federated' | 'room.banned' | 'room.invite-only'
  who: Blame
  matches: (words: string) => boolean
  /** Ends "it was refused, because …". */
  because: string
}

const isAnswer =
  (...answers: ReturnType<typeof joinRefusalIn>[]) =>
  (words: string) =>
    answers.includes(joinRefusalIn(words))

/** A room's own reasons to refuse a join. They read the same in the logs of both servers. */
const BARRIERS: JoinRefusalReason[] = [
  {
    code: 'room.acl-denies',
    who: MODERATOR,
    matches: isAnswer('acl'),
    because: "the room's server ACL bars the server that asked",
  },
  {
    code: 'room.not-federated',
    who: blame('nobody', 'No setting can change that.'),
    matches: isAnswer('not-federated'),
    because: 'the room was created with "m.federate": false',
  },
  { code: 'room.banned', who: MODERATOR, matches: isAnswer('banned'), because: 'the user is banned' },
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
const meets = (barrier: JoinRefusalReason) => (incident: Incident) =>
  isMembership(incident.route) && barrier.matches(incident.words)

/** A proxy's page has no words but its status's, and Synapse makes up its own where a request got no answer. */
const hasReason = ({ words, error }: Incident) =>
  words !== '' && !error.includes(words) && !/^Unrecognized request|via any server|^Can't connect to server/.test(words)

const UNREACHABLE = {
  code: 'room.unreachable',
  ...inRoom,
  remedy: untilTested('Diagnose the room.'),
  yieldsTo: ({ reach, code }: LogSymptom) => reach !== undefined || code === 'federation.allow-list',
} as const

/** Joins and invites by this server's users. */
export const JOIN_RULES: Rule<Incident, LogSymptom>[] = [
  ...BARRIERS.map((barrier) =>
    logRule({
      code: barrier.code,
      ...inRoom,
      who: barrier.who,
      when: meets(barrier),
      message: ({ requests }) => `This server's ${requests} were refused, because ${barrier.because}.`,
    }),
  ),
  logRule({
    code: 'room.blocked',
    ...inRoom,
    when: (incident) => incident.direction === 'local' && says(/blocked on this server/)(incident),
    blame: BLAME.own,
    message: () => `An admin of this server has blocked a room, so that none of its users can join.`,
  }),
  logRule({
    code: 'room.version-unsupported',
    ...inRoom,
    when: (incident) => incident.route === 'join' && says(TOO_OLD)(incident),
    blame: BLAME.own,
    message: () => `This server does not know the version of a room, so it cannot join.`,
  }),
  logRule({
    code: 'room.version-unsupported',
    // Synapse says the same to its user where the route for invites is missing.
    when: (incident) => incident.direction === 'out' && incident.status === 400 && says(TOO_OLD)(incident),
    blame: BLAME.likelyRemote,
    message: ({ names }) => `An invite failed, because ${names} does not know the room's version.`,
    next: 'check',
  }),
  logRule({
    code: 'room.alias-not-found',
    ...inRoom,
    who: { ...blame('user', 'Probably nothing is broken: the address is wrong, or was removed.'), isCertain: false },
    yieldsTo: ({ code }) => code === 'http.not-matrix' || code === 'http.client-only',
    when: says(/^Room alias .* not found|^No such room alias/),
    message: () =>
      `A join failed, because its alias is not known to the server that it names. A website in that server's place would say the same.`,
  }),
  logRule({
    code: 'room.no-servers',
    ...inRoom,
    who: LEADS_NOWHERE,
    when: (incident) =>
      says(/no servers that are in the room|No known servers|No servers specified|Not an active room/)(incident) ||
      (incident.triedNextServer && incident.status === 404),
    message: () =>
      `A join failed, because no server to join through was given, or none of those that answered is in the room.`,
  }),
  logRule({
    code: 'room.invite-only',
    ...inRoom,
    who: LET_IN,
    when: ({ triedNextServer: isPassedOver, status }) => isPassedOver && status === 400,
    message: ({ names }) =>
      `A join needs membership of another room, or an invite, and ${names} cannot vouch for that membership.`,
  }),
  logRule({
    code: 'room.refused',
    ...inRoom,
    title: CODES['room.refused'].narrower.inLog,
    when: (incident) =>
      isMembership(incident.route) &&
      incident.wasSent &&
      hasReason(incident) &&
      ![404, 405].includes(incident.status ?? 0),
    yieldsTo: ({ reach }) => reach !== undefined,
    message: ({ names, requests, words }) =>
      `This server's ${requests} with ${names} failed for a reason that Fedlens has no code for: ${words}.`,
  }),
  logRule({
    ...UNREACHABLE,
    when: ({ direction: way, route, words }) => way === 'local' && route === 'join' && words.includes('via any server'),
    message: () =>
      `A join failed at every server that it tried. The lines that say why are not in this log: they may be down, or not in the room.`,
  }),
  logRule({
    ...UNREACHABLE,
    when: ({ path, status, words }) => path.includes('/make_join/') && status === 404 && words === '',
    message: ({ names }) =>
      `A join got 404 from ${names}. Either that server is not in the room, or the request does not get to its homeserver.`,
  }),
  logRule({
    code: 'room.refused',
    ...inRoom,
    when: ({ path, status, words }) => path.includes('/make_join/') && status === 403 && words === '',
    yieldsTo: ({ code }) => code === 'send.forbidden' || code === 'federation.allow-list',
    message: ({ names }) =>
      `A join got 403 from ${names}, and the log does not say why. It may be the room's ACL, a ban, a missing invite, an allow-list or a firewall.`,
    remedy: untilTested("Diagnose the room, with this server's signing key."),
  }),
]

const hosted = { ...inRoom, severity: 'warning', endsWith: 'nothing' } as const

/** Others' joins that this server refused. The room's rules are doing their work, so these only warn. */
export const HOSTED_RULES: Rule<Incident, LogSymptom>[] = [
  ...BARRIERS.map((barrier) =>
    logRule({
      code: barrier.code,
      ...hosted,
      title: CODES[barrier.code].narrower.otherServer,
      who: barrier.who,
      when: meets(barrier),
      message: ({ names, requests }) => `This server refused ${requests} from ${names}, because ${barrier.because}.`,
    }),
  ),
  logRule({
    code: 'room.version-unsupported',
    ...hosted,
    when: (incident) => incident.route === 'join' && says(TOO_OLD)(incident),
    blame: BLAME.remote,
    message: ({ names }) => `This server refused joins from ${names}, who do not know the room's version.`,
  }),
  logRule({
    code: 'room.no-servers',
    ...hosted,
    title: CODES['room.no-servers'].narrower.otherServer,
    who: LEADS_NOWHERE,
    when: (incident) =>
      incident.path.includes('/make_join/') &&
      says(/Not an active room|Could not find room_version|Unknown room/)(incident),
    message: ({ names }) => `This server was asked by ${names} to help join a room that it is not in.`,
  }),
]

/** Synapse's position moves on past a refused event, and nothing sends it again. */
const lost = { endsWith: 'nothing', blame: BLAME.open, next: 'between' } as const
const INSIDE_200 = 'The transactions got 200, so Synapse counts the events as delivered, and does not send them again.'

export const SENT_EVENT_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    code: 'room.acl-denies',
    ...lost,
    who: MODERATOR,
    when: ({ words }) => isAnswer('acl')(words),
    message: ({ names }) =>
      `A room's server ACL bars this server, so its events are dropped by ${names}. ${INSIDE_200}`,
    next: 'room',
  }),
  logRule({
    code: 'send.cannot-fetch-our-keys',
    ...lost,
    when: ({ words }) => LACKS_KEY.test(words),
    message: ({ names }) => `Events are refused by ${names}, for want of the key that signed them. ${INSIDE_200}`,
    remedy: () => ({ advice: 'Check your own server.' }),
  }),
  logRule({
    code: 'send.rejected-signature',
    ...lost,
    when: ({ words }) => BAD_SIGNATURE.test(words),
    message: ({ names }) =>
      `The signatures on events do not match at ${names}, as when a key was replaced under its ID. ${INSIDE_200}`,
    remedy: untilTested('Test the two servers against each other.'),
  }),
  logRule({
    code: 'send.event-refused',
    ...lost,
    when: () => true,
    message: ({ names, words }) => `Events are refused by ${names}: ${words}. ${INSIDE_200}`,
  }),
]

export const RECEIVED_EVENT_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    code: 'room.acl-denies',
    ...hosted,
    title: CODES['room.acl-denies'].narrower.otherServersEvents,
    who: MODERATOR,
    when: ({ words }) => words.includes('from banned server'),
    message: ({ names }) => `This server drops the events of ${names}, which a room's server ACL bars.`,
    remedy: () => ({ advice: 'If that is not intended, ask a moderator to change m.room.server_acl.' }),
  }),
  logRule({
    code: 'send.event-refused',
    ...lost,
    severity: 'warning',
    when: () => true,
    message: ({ names, words }) => `This server refused events from ${names}: ${words}.`,
  }),
]
