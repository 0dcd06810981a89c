import { CODES } from '../../../../shared/findings/codes.ts'
import { MODERATOR, blame, type Blame } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { joinRefusalIn } from '../../room/make-join.ts'
import { isMembership, type Incident } from '../incident.ts'
import { BLAME, logRule, testFirst, type LogSymptom } from '../rule.ts'
import { BAD_SIGNATURE, LACKS_KEY } from './responses.ts'

const MEMBER_MUST_INVITE = blame('member', 'Nothing is broken. A member of the room must let the user in.')
const BROKEN_LINK = blame('user', 'Nothing is broken. The link or the alias does not lead to a room.')
const TOO_OLD = /does not support (?:the features|this room version)|no longer supported/

interface LoggedJoinBlocker {
  code: 'room.acl-denies' | 'room.not-federated' | 'room.banned' | 'room.invite-only'
  who: Blame
  matches: (reason: string) => boolean
  /** Ends "it was refused, because …". */
  because: string
}

const isRefusal =
  (...answers: ReturnType<typeof joinRefusalIn>[]) =>
  (reason: string) =>
    answers.includes(joinRefusalIn(reason))

/** A room's own reasons to refuse a join. Both servers log the same text. */
const JOIN_BLOCKERS: LoggedJoinBlocker[] = [
  {
    code: 'room.acl-denies',
    who: MODERATOR,
    matches: isRefusal('acl'),
    because: "the room's server ACL denies the requesting server",
  },
  {
    code: 'room.not-federated',
    who: blame('nobody', 'No setting can change that.'),
    matches: isRefusal('not-federated'),
    because: 'the room was created with "m.federate": false',
  },
  { code: 'room.banned', who: MODERATOR, matches: isRefusal('banned'), because: 'the user is banned' },
  {
    code: 'room.invite-only',
    who: MEMBER_MUST_INVITE,
    matches: isRefusal('invite'),
    because: 'the room needs an invite or a knock',
  },
  {
    code: 'room.invite-only',
    who: MEMBER_MUST_INVITE,
    matches: (reason) => isRefusal('restricted')(reason) || /^Unable to (?:check if|find a user)/.test(reason),
    because: 'the room needs an invite, or a membership of another room that one of its servers can confirm',
  },
]

const inRoom = { blame: BLAME.unknown, recoversOn: 'join', next: 'room' } as const

const reasonMatches = (reason: RegExp) => (incident: Incident) =>
  isMembership(incident.route) && reason.test(incident.reason)
const isBlockedBy = (blocker: LoggedJoinBlocker) => (incident: Incident) =>
  isMembership(incident.route) && blocker.matches(incident.reason)

/** A proxy's error page gives only the status text, and Synapse writes its own reason if there was no response. */
const hasReason = ({ reason, error }: Incident) =>
  reason !== '' &&
  !error.includes(reason) &&
  !/^Unrecognized request|via any server|^Can't connect to server/.test(reason)

const UNREACHABLE = {
  code: 'room.unreachable',
  ...inRoom,
  remedy: testFirst('Diagnose the room.'),
  isExplainedBy: ({ progress, code }: LogSymptom) => progress !== undefined || code === 'federation.allow-list',
} as const

/** Joins and invites by this server's users. */
export const JOIN_RULES: Rule<Incident, LogSymptom>[] = [
  ...JOIN_BLOCKERS.map((blocker) =>
    logRule({
      code: blocker.code,
      ...inRoom,
      who: blocker.who,
      when: isBlockedBy(blocker),
      message: ({ requests }) => `Your homeserver's ${requests} were refused, because ${blocker.because}.`,
    }),
  ),
  logRule({
    code: 'room.blocked',
    ...inRoom,
    when: (incident) => incident.direction === 'local' && reasonMatches(/blocked on this server/)(incident),
    blame: BLAME.own,
    message: () => 'An admin of your homeserver has blocked a room, so your users cannot join it.',
  }),
  logRule({
    code: 'room.version-unsupported',
    ...inRoom,
    when: (incident) => incident.route === 'join' && reasonMatches(TOO_OLD)(incident),
    blame: BLAME.own,
    message: () => 'Your homeserver cannot join a room, because it does not support the room version.',
  }),
  logRule({
    code: 'room.version-unsupported',
    // Synapse gives its user the same reason if the invite route is missing.
    when: (incident) =>
      incident.direction === 'outbound' && incident.status === 400 && reasonMatches(TOO_OLD)(incident),
    blame: BLAME.likelyRemote,
    message: ({ names }) => `An invite failed, because the room version is not supported by ${names}.`,
    next: 'check',
  }),
  logRule({
    code: 'room.alias-not-found',
    ...inRoom,
    who: { ...blame('user', 'Probably nothing is broken: the address is wrong, or was removed.'), isCertain: false },
    isExplainedBy: ({ code }) => code === 'http.not-matrix' || code === 'http.client-only',
    when: reasonMatches(/^Room alias .* not found|^No such room alias/),
    message: () =>
      'A join failed, because the alias was not found on its server. A website that answers in place of that server causes the same error.',
  }),
  logRule({
    code: 'room.no-servers',
    ...inRoom,
    who: BROKEN_LINK,
    when: (incident) =>
      reasonMatches(/no servers that are in the room|No known servers|No servers specified|Not an active room/)(
        incident,
      ) ||
      (incident.triedNextServer && incident.status === 404),
    message: () =>
      'A join failed. Either no server was given to join through, or none of the servers that answered is in the room.',
  }),
  logRule({
    code: 'room.invite-only',
    ...inRoom,
    who: MEMBER_MUST_INVITE,
    when: ({ triedNextServer: isPassedOver, status }) => isPassedOver && status === 400,
    message: ({ names }) =>
      `A join needs an invite or a membership of another room. That membership cannot be confirmed by ${names}.`,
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
    isExplainedBy: ({ progress }) => progress !== undefined,
    message: ({ names, requests, reason }) =>
      `Your homeserver's ${requests} with ${names} failed for a reason that Fedlens does not recognise: ${reason}.`,
  }),
  logRule({
    ...UNREACHABLE,
    when: ({ direction, route, reason }) =>
      direction === 'local' && route === 'join' && reason.includes('via any server'),
    message: () =>
      'A join failed at every server that Synapse tried, and the log does not say why. Those servers may be down, or not in the room.',
  }),
  logRule({
    ...UNREACHABLE,
    when: ({ path, status, reason }) => path.includes('/make_join/') && status === 404 && reason === '',
    message: ({ names }) =>
      `A join got 404 from ${names}. Either that server is not in the room, or the request does not reach its homeserver.`,
  }),
  logRule({
    code: 'room.refused',
    ...inRoom,
    when: ({ path, status, reason }) => path.includes('/make_join/') && status === 403 && reason === '',
    isExplainedBy: ({ code }) => code === 'send.forbidden' || code === 'federation.allow-list',
    message: ({ names }) =>
      `A join got 403 from ${names}, and the log does not say why. The cause may be the room's ACL, a ban, a missing invite, an allow-list or a firewall.`,
    remedy: testFirst("Diagnose the room with your homeserver's signing key."),
  }),
]

const hosted = { ...inRoom, severity: 'warning', recoversOn: 'nothing' } as const

/** Other servers' joins that this server refused. The room's rules work as intended, so these are warnings. */
export const HOSTED_RULES: Rule<Incident, LogSymptom>[] = [
  ...JOIN_BLOCKERS.map((blocker) =>
    logRule({
      code: blocker.code,
      ...hosted,
      title: CODES[blocker.code].narrower.otherServer,
      who: blocker.who,
      when: isBlockedBy(blocker),
      message: ({ names, requests }) =>
        `Your homeserver refused ${requests} from ${names}, because ${blocker.because}.`,
    }),
  ),
  logRule({
    code: 'room.version-unsupported',
    ...hosted,
    when: (incident) => incident.route === 'join' && reasonMatches(TOO_OLD)(incident),
    blame: BLAME.remote,
    message: ({ names }) =>
      `Your homeserver refused joins from ${names}, because the other side does not support the room version.`,
  }),
  logRule({
    code: 'room.no-servers',
    ...hosted,
    title: CODES['room.no-servers'].narrower.otherServer,
    who: BROKEN_LINK,
    when: (incident) =>
      incident.path.includes('/make_join/') &&
      reasonMatches(/Not an active room|Could not find room_version|Unknown room/)(incident),
    message: ({ names }) => `Your homeserver got a join request from ${names} for a room that it is not in.`,
  }),
]

/** Synapse never sends a refused event again. */
const refusedEvent = { recoversOn: 'nothing', blame: BLAME.unknown, next: 'between' } as const
const NOT_RESENT = 'The transactions got 200, so Synapse counts the events as delivered, and does not send them again.'

export const SENT_EVENT_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    code: 'room.acl-denies',
    ...refusedEvent,
    who: MODERATOR,
    when: ({ reason }) => isRefusal('acl')(reason),
    message: ({ names }) =>
      `A room's server ACL denies your homeserver, so its events are dropped by ${names}. ${NOT_RESENT}`,
    next: 'room',
  }),
  logRule({
    code: 'send.cannot-fetch-our-keys',
    ...refusedEvent,
    when: ({ reason }) => LACKS_KEY.test(reason),
    message: ({ names }) =>
      `Your homeserver's events are rejected by ${names}, because the key that signed them cannot be fetched. ${NOT_RESENT}`,
    remedy: () => ({ advice: 'Test both directions.' }),
  }),
  logRule({
    code: 'send.rejected-signature',
    ...refusedEvent,
    when: ({ reason }) => BAD_SIGNATURE.test(reason),
    message: ({ names }) =>
      `The signatures on your homeserver's events are rejected by ${names} as invalid. This happens when a signing key is replaced and keeps the same ID. ${NOT_RESENT}`,
    remedy: testFirst('Test both directions.'),
  }),
  logRule({
    code: 'send.event-refused',
    ...refusedEvent,
    when: () => true,
    message: ({ names, reason }) => `Your homeserver's events are rejected by ${names}: ${reason}. ${NOT_RESENT}`,
  }),
]

export const RECEIVED_EVENT_RULES: Rule<Incident, LogSymptom>[] = [
  logRule({
    code: 'room.acl-denies',
    ...hosted,
    title: CODES['room.acl-denies'].narrower.otherServersEvents,
    who: MODERATOR,
    when: ({ reason }) => reason.includes('from banned server'),
    message: ({ names }) =>
      `Your homeserver drops events from ${names}, because a room's server ACL denies the sender.`,
    remedy: () => ({ advice: 'If that is not intended, ask a moderator to change m.room.server_acl.' }),
  }),
  logRule({
    code: 'send.event-refused',
    ...refusedEvent,
    severity: 'warning',
    when: () => true,
    message: ({ names, reason }) => `Your homeserver rejected events from ${names}: ${reason}.`,
  }),
]
