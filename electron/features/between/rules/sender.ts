import { excerpt, sentences } from '../../../../shared/basics/text.ts'
import { formatDuration, formatInstant } from '../../../../shared/basics/time.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import { UNKNOWN_SIDE, blameAdmin } from '../../../../shared/findings/finding.ts'
import { formatInterval, isFailing, nextAttemptAt, type Backoff } from '../../../../shared/homeserver/destination.ts'
import { MAX_SENDER_DELAY_MS } from '../../../../shared/homeserver/lag.ts'
import { queryAnswerOf } from '../../../core/homeserver-api/viewpoint/outbound-answer.ts'
import { nameOf } from '../../../core/probe/software.ts'
import { wasBackingOff, type Direction, type DirectionRule, type FoundInDirection } from '../direction.ts'
import { quoteDirection } from '../evidence.ts'
import { confirmInSettings, setting } from '../fixes.ts'
import { isUntested, softwareOf, type ObservedServer, type UnsentMessage } from '../observations.ts'
import { backoffFix } from '../software-fixes.ts'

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

function quoteBackoff(backoff: Backoff) {
  const dueAt = nextAttemptAt(backoff)
  return [
    backoff.failingSince !== null && `Failing since: ${formatInstant(backoff.failingSince)}`,
    `Interval:      ${formatInterval(backoff.retryIntervalMs)}`,
    dueAt !== null && `Next attempt:  ${formatInstant(dueAt)}`,
  ]
}

const metBackoff = ({ viewpoint: { queries = [], software } }: ObservedServer) =>
  queries.some((query) => queryAnswerOf(query, software).outcome === 'backoff')

/** The backoff stopped the test itself. Continuwuity has connected under another spelling, and Tuwunel has not tried. */
function stoppedByBackoff(direction: Direction): FoundInDirection {
  const { from, to } = direction
  const [software, before] = [softwareOf(from), from.records?.before]
  const hasConnected = metBackoff(from)
  return {
    severity: 'error',
    blame: blameAdmin(from.name, { isCertain: hasConnected }),
    next: before ? { command: 'reset', homeserver: from.name, servers: [to.name] } : undefined,
    brief: `${from.name} is still backing off from ${to.name}`,
    message: hasConnected
      ? `${from.name} can connect to ${to.name}, but is backing off from it after earlier failures. That stops messages and joins.`
      : `${from.name} is backing off from ${to.name} after earlier failures, which delays messages. ${nameOf(software)} refuses the test during a backoff, so whether the cause is gone was not tested.`,
    evidence: before ? quoteBackoff(before) : quoteDirection(direction),
    ...backoffFix(software, from.name, to.name),
  }
}

/** Faults that stop messages, although requests may work. */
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
    find({ direction }) {
      const { from, to, outcome } = direction
      if (outcome === 'backoff') return stoppedByBackoff(direction)
      const { before, after } = from.records ?? {}
      if (outcome !== 'reached' || !(wasBackingOff(from) || metBackoff(from))) return null
      const evidence = before ? quoteBackoff(before) : quoteDirection(direction)
      const backingOff = `${from.name} can reach ${to.name}, but was backing off from it after earlier failures, which delays messages.`
      if (!before || !after || !isFailing(after)) {
        return {
          severity: 'warning',
          blame: blameAdmin(from.name),
          title: CODES['backoff.active'].narrower.cleared,
          brief: `${from.name} was backing off from ${to.name} until this test`,
          message: `${backingOff} The requests of this test have cleared that backoff.`,
          evidence,
          advice: sentences(
            `Nothing more is needed for ${to.name}.`,
            !!before && `A triage finds any other servers that ${from.name} is backing off from.`,
          ),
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
          : backoffFix(softwareOf(from), from.name, to.name).advice,
      }
    },
  },
]
