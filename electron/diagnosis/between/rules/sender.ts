import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration, MINUTE_MS } from '../../../../shared/basics/time.ts'
import { formatInterval, isFailing, nextAttemptAt, stateOf } from '../../../../shared/homeservers/state.ts'
import type { Party, Unsent } from '../../../probe/between/observations.ts'
import { formatInstant, lines } from '../../evidence.ts'
import { argument } from '../../settings.ts'
import type { PairJudgement, PairRule } from '../rule.ts'
import { confirmInSettings, setting } from '../where-synapse-runs.ts'
import { isUntested } from '../withheld.ts'

/** A sender takes an event up within moments. One on a busy server is given this long. */
const SENDER_PATIENCE_MS = MINUTE_MS

export function unsentBy({ records }: Party): Unsent | null {
  return typeof records?.unsent === 'object' ? records.unsent : null
}

/** Null where the message is too young to prove anything. */
export function judgeUnsent(from: string, to: string, unsent: Unsent): PairJudgement | null {
  if (unsent.ageMs < SENDER_PATIENCE_MS) return null
  return {
    severity: 'error',
    side: from,
    brief: `the federation sender of ${from} is not sending`,
    message: `${from} has not tried to send ${to} a message that was written ${formatDuration(unsent.ageMs)} ago. Its federation sender is turned off, down, or that far behind.`,
    evidence: lines(
      `Room: ${excerpt(unsent.roomId)}`,
      `It has members on both servers, and the destination's list of rooms lacks that message.`,
    ),
    advice:
      'If federation_sender_instances names workers, start them. If there are none, set the following in place of both settings, and restart Synapse.',
    snippets: [
      ...confirmInSettings('send_federation', 'federation_sender_instances'),
      setting(from, 'send_federation: true', 'federation_sender_instances: null'),
    ],
  }
}

export const NOT_SENDING: PairRule = {
  code: 'federation.not-sending',
  title: 'Nothing is being sent',
  stage: 'send',
  severities: ['error'],
  meaning:
    'A message in a shared room is over a minute old, and no federation sender has taken it up: send_federation is false with no sender worker, or that worker is down. Joins still work.',
  fix: 'Start the sender worker, or let the main process send.',
  find({ from, to, outcome }, back) {
    const unsent = unsentBy(from)
    // Synapse notes nothing for a server that its allow-list leaves out, and only a request rules that out.
    const mayBeDenied = isUntested(from) || [outcome, back.outcome].includes('denied')
    return unsent && !mayBeDenied ? judgeUnsent(from.name, to.name, unsent) : null
  },
}

/** What only the admin API shows: requests work, and yet no message goes out. */
export const SENDER_RULES: PairRule[] = [
  NOT_SENDING,
  {
    code: 'backoff.active',
    title: 'Still backing off',
    stage: 'send',
    severities: ['error', 'warning'],
    meaning:
      'A homeserver reaches the other, but is still backing off after earlier failures, and holds its messages back. It is a warning where the test itself has cleared the backoff.',
    fix: 'Reset the destination.',
    find({ from, to, outcome }) {
      const { before, after } = from.records ?? {}
      if (outcome !== 'reached' || !before || stateOf(before, from.check.startedAt) !== 'backing-off') return null
      const dueAt = nextAttemptAt(before)
      const evidence = lines(
        before.failingSince !== null && `Failing since: ${formatInstant(before.failingSince)}`,
        `Interval:      ${formatInterval(before.retryIntervalMs)}`,
        dueAt !== null && `Next attempt:  ${formatInstant(dueAt)}`,
      )
      const held = `${from.name} can reach ${to.name}, but after earlier failures it was holding its messages back.`
      if (!after || !isFailing(after)) {
        return {
          severity: 'warning',
          side: from.name,
          title: 'It was still backing off',
          brief: `${from.name} was backing off from ${to.name} until this test`,
          message: `${held} The requests of this test have cleared that backoff.`,
          evidence,
          advice: 'Nothing more is needed for this server. Triage finds the others that it may be backing off from.',
        }
      }
      const hasFailedAgain = after.lastFailureAt !== before.lastFailureAt
      return {
        severity: 'error',
        side: hasFailedAgain ? null : from.name,
        brief: `${from.name} is still backing off from ${to.name}`,
        message: hasFailedAgain ? `${held} It has just tried again, and failed, though a small request works.` : held,
        evidence,
        advice: hasFailedAgain
          ? `Read why the transaction failed in the log of ${from.name}. A thorough check of ${to.name}, by its admin, finds size limits and content filters.`
          : `Reset the destination ${argument(to.name)} on ${from.name}. It then sends what it held back.`,
      }
    },
  },
]
