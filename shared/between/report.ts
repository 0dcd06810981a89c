import { formatCount } from '../basics/text.ts'
import { formatDuration, formatRelative } from '../basics/time.ts'
import { blamedServer, type Finding } from '../findings/finding.ts'
import { formatInterval, isFailing } from '../homeserver/destination.ts'
import {
  reportFinding,
  textBlock,
  type Block,
  type Report,
  type ReportFinding,
  type ItemStatus,
  type Suggestion,
} from '../report/report.ts'
import type { DestinationSnapshot, DirectionResult, MessageToAdmin, PairResult, PastResult } from './result.ts'

export const BOTH_DIRECTIONS = 'Both directions'

/** The same states as the steps of a check, so that both have the same marks and colours. */
export const DIRECTION_LOOKS = {
  ok: { state: 'ok', word: 'Works' },
  broken: { state: 'failed', word: 'Broken' },
  unknown: { state: 'unknown', word: 'Unknown' },
} as const satisfies Record<DirectionResult['status'], object>

export function pairToReport(pair: PairResult, { earlierTests = 3 } = {}): Report {
  const { verdict, conclusive, summary, directions, standing, checks, findings, handover, notes } = pair
  const infos = findings.filter(({ severity }) => severity === 'info')
  return {
    verdict,
    conclusive,
    headline: summary,
    detail: null,
    overview: [
      {
        kind: 'checklist',
        id: 'directions',
        title: BOTH_DIRECTIONS,
        note: standing ? describeDestination(standing, pair.startedAt) : undefined,
        items: directions.map(({ from, to, status, detail }) => {
          const { state, word } = DIRECTION_LOOKS[status]
          return { status: state, label: `${from} → ${to}`, value: word, detail }
        }),
      },
      ...textBlock({ id: 'checks', title: 'From this computer', paragraphs: checks.map((check) => check.summary) }),
    ],
    findings: findings.filter(({ severity }) => severity !== 'info').map(withBlame),
    blocks: [
      ...(handover ? [handoverBlock(handover)] : []),
      ...textBlock({
        id: 'notes',
        title: 'Notes',
        paragraphs: [...infos.map(({ message, code }) => `${message} (${code})`), ...notes],
      }),
      ...historyBlock(pair, earlierTests),
    ],
    next: [],
    untested: [...afterSignIn(pair), ...ownReason(pair)],
    testedAt: pair.finishedAt,
  }
}

/** What the user agrees to before a homeserver is asked for its error message. */
export const reasonSteps = (homeserver: string, other: string) => [
  `If ${homeserver} is backing off from ${other}, Fedlens resets that backoff, so that ${homeserver} tries again.`,
  `Fedlens asks ${homeserver} for the device keys of a made-up user on ${other}. The response contains the error.`,
  `If the error does not show the cause, Fedlens repeats the query with the IP address of ${other}.`,
  `That second query leaves a row such as 2130706946:443 among the destinations of ${homeserver} permanently. Fedlens does not count that row.`,
  'Each failure starts a backoff, which Fedlens resets at once.',
]

export function describeDestination(
  { homeserver, destination, backoff, rooms, roomsOwed, hasPositions }: DestinationSnapshot,
  at: number,
): string {
  const since = backoff?.failingSince ? `, and first failed ${formatRelative(backoff.failingSince, at)}` : ''
  const waiting =
    backoff && isFailing(backoff)
      ? `${homeserver} had a backoff for ${destination} (${formatInterval(backoff.retryIntervalMs)})${since}.`
      : `${homeserver} had no backoff for ${destination}.`
  if (hasPositions === false) return waiting
  if (roomsOwed === null) return `${waiting} No event had ever been delivered to ${destination}.`
  return `${waiting} Rooms with undelivered messages: ${formatCount(roomsOwed)} of ${formatCount(rooms)}.`
}

function withBlame(finding: Finding): ReportFinding {
  const blame =
    finding.severity === 'error' ? finding.blame.sentence : `This concerns ${blamedServer(finding) ?? 'both servers'}.`
  return { ...reportFinding(finding), message: `${finding.message} ${blame}` }
}

const handoverBlock = ({ to, contact, message }: MessageToAdmin): Block => ({
  kind: 'snippet',
  id: 'handover',
  title: `Tell the admin of ${to}`,
  note: contact ?? 'No support contact was found.',
  text: message,
  noun: 'message',
})

function statusOf({ verdict, conclusive }: PastResult): ItemStatus {
  if (!conclusive) return 'unknown'
  return verdict === 'failing' ? 'failed' : verdict
}

function historyBlock({ history, startedAt }: PairResult, most: number): Block[] {
  if (history.length === 0) return []
  const rows = history.slice(0, most).map((result) => ({
    status: statusOf(result),
    cells: [`${formatDuration(startedAt - result.finishedAt)} earlier`, result.summary],
  }))
  const columns = [{ header: '', isQuiet: true }, { header: '' }]
  return [{ kind: 'table', id: 'history', title: 'Earlier tests of these two servers', columns, rows, isFolded: true }]
}

function afterSignIn({ servers: [a, b], signInAt }: PairResult): Suggestion[] {
  if (signInAt === undefined) return []
  const other = signInAt === a ? b : a
  const text = `Requests from ${signInAt} to ${other}. Any account on ${signInAt} is enough for that test.`
  return [{ text, action: { command: 'login', own: signInAt, other } }]
}

function ownReason({ servers: [a, b], reasonFrom }: PairResult): Suggestion[] {
  if (reasonFrom === null) return []
  return [
    {
      text: `The admin of ${reasonFrom} can get the exact error from the homeserver. That resets its backoff for the other server, and may leave a row such as 2130706946:443 among its destinations.`,
      action: { command: 'ask-reason', own: reasonFrom, other: reasonFrom === a ? b : a },
    },
  ]
}
