import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration, formatInstant } from '../../../../shared/basics/time.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import { UNKNOWN_SIDE, blameAdmin } from '../../../../shared/findings/finding.ts'
import { formatInterval, isFailing, nextAttemptAt, stateOf } from '../../../../shared/homeserver/destination.ts'
import { MAX_SENDER_DELAY_MS } from '../../../../shared/homeserver/lag.ts'
import { shellArgument } from '../../check/fixes/snippets.ts'
import type { DirectionRule, FoundInDirection } from '../direction.ts'
import { confirmInSettings, setting } from '../fixes.ts'
import { isUntested, type ObservedServer, type UnsentMessage } from '../observations.ts'

export function unsentBy({ records }: ObservedServer): UnsentMessage | null {
  return typeof records?.unsent === 'object' ? records.unsent : null
}

/** Null where the message is too young to prove anything. */
export function judgeUnsent(from: string, to: string, unsent: UnsentMessage): FoundInDirection | null {
  if (unsent.ageMs < MAX_SENDER_DELAY_MS) return null
  return {
    severity: 'error',
    blame: blameAdmin(from),
    brief: `the federation sender of ${from} is not sending`,
    message: `${from} has not tried to send ${to} a message from ${formatDuration(unsent.ageMs)} ago. The federation sender of ${from} is turned off, down, or that far behind.`,
    evidence: [
      `Room: ${excerpt(unsent.roomId)}`,
      'The room has members on both servers, but the message was never queued for this destination.',
    ],
    advice:
      'If federation_sender_instances lists workers, start them. If you have no such workers, replace both settings with the ones below, and restart Synapse.',
    snippets: [
      ...confirmInSettings('send_federation', 'federation_sender_instances'),
      setting(from, 'send_federation: true', 'federation_sender_instances: null'),
    ],
  }
}

/** What only the admin API shows: requests work, and yet no message goes out. */
export const SENDER_RULES: DirectionRule[] = [
  {
    code: 'federation.not-sending',
    find({ direction: { from, to, outcome }, reverse }) {
      const unsent = unsentBy(from)
      // Synapse queues nothing for a server that its allow-list leaves out, and only a request can rule that out.
      const mayBeDenied = isUntested(from) || [outcome, reverse.outcome].includes('denied')
      return unsent && !mayBeDenied ? judgeUnsent(from.name, to.name, unsent) : null
    },
  },
  {
    code: 'backoff.active',
    find({ direction: { from, to, outcome } }) {
      const { before, after } = from.records ?? {}
      if (outcome !== 'reached' || !before || stateOf(before, from.check.startedAt) !== 'backing-off') return null
      const dueAt = nextAttemptAt(before)
      const evidence = [
        before.failingSince !== null && `Failing since: ${formatInstant(before.failingSince)}`,
        `Interval:      ${formatInterval(before.retryIntervalMs)}`,
        dueAt !== null && `Next attempt:  ${formatInstant(dueAt)}`,
      ]
      const backingOff = `${from.name} can reach ${to.name}, but was backing off from it after earlier failures, which delays messages.`
      if (!after || !isFailing(after)) {
        return {
          severity: 'warning',
          blame: blameAdmin(from.name),
          title: CODES['backoff.active'].narrower.cleared,
          brief: `${from.name} was backing off from ${to.name} until this test`,
          message: `${backingOff} The requests of this test have cleared that backoff.`,
          evidence,
          advice: `Nothing more is needed for ${to.name}. A triage finds any other servers that ${from.name} is backing off from.`,
        }
      }
      const hasFailedAgain = after.lastFailureAt !== before.lastFailureAt
      return {
        severity: 'error',
        blame: hasFailedAgain ? UNKNOWN_SIDE : blameAdmin(from.name),
        next: hasFailedAgain ? undefined : { command: 'reset', homeserver: from.name, servers: [to.name] },
        brief: `${from.name} is still backing off from ${to.name}`,
        message: hasFailedAgain
          ? `${backingOff} Its latest retry has just failed, although a small request works.`
          : backingOff,
        evidence,
        advice: hasFailedAgain
          ? `Look in the log of ${from.name} for why the transaction failed. The admin of ${to.name} can run a thorough check, which finds size limits and content filters.`
          : `Reset the destination ${shellArgument(to.name)} on ${from.name}. Synapse then sends the undelivered messages.`,
      }
    },
  },
]
