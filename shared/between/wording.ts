import { formatCount } from '../basics/text.ts'
import { formatRelative } from '../basics/time.ts'
import { blamedServer, type Finding } from '../findings/finding.ts'
import { formatInterval, isFailing } from '../homeservers/state.ts'
import type { Direction, PairReport, Standing } from './report.ts'

export const BOTH_DIRECTIONS = 'Both directions'

/** As the path names its states, so that both have the same mark and colour. */
export const DIRECTION_LOOKS = {
  ok: { state: 'ok', word: 'Works' },
  broken: { state: 'failed', word: 'Broken' },
  unknown: { state: 'unknown', word: 'Unknown' },
} as const satisfies Record<Direction['status'], object>

const messageWithSide = (finding: Finding) =>
  finding.severity === 'error'
    ? `${finding.message} ${finding.blame.sentence}`
    : `${finding.message} This concerns ${blamedServer(finding) ?? 'both'}.`

/** The errors and warnings, each saying whose it is. */
export const problemsIn = ({ findings }: PairReport): Finding[] =>
  findings
    .filter(({ severity }) => severity !== 'info')
    .map((finding) => ({ ...finding, message: messageWithSide(finding) }))

/** What the user agrees to by asking a homeserver for its own reason. */
export const reasonSteps = (homeserver: string, other: string) => [
  `If ${homeserver} is backing off from ${other}, that backoff is reset, since it would not try otherwise.`,
  `It is asked for the device keys of a made-up user on ${other}, and tells why that fails.`,
  `If that leaves the cause open, it is asked the same of the address of ${other}.`,
  `That leaves a row such as 2130706946:443 among the destinations of ${homeserver} permanently. Fedlens does not count it.`,
  'Each failure starts a backoff, which Fedlens resets at once.',
]

export function describeStanding({ homeserver, destination, backoff, rooms, roomsOwed }: Standing, at: number): string {
  const since = backoff?.failingSince ? `, and first failed ${formatRelative(backoff.failingSince, at)}` : ''
  const waiting =
    backoff && isFailing(backoff)
      ? `${homeserver} had a backoff for ${destination} (${formatInterval(backoff.retryIntervalMs)})${since}.`
      : `${homeserver} had no backoff for ${destination}.`
  if (roomsOwed === null) return `${waiting} It had never delivered an event there.`
  return `${waiting} Rooms owed: ${formatCount(roomsOwed)} of ${formatCount(rooms)}.`
}

export const remarksOn = ({ standing, findings, notes, startedAt }: PairReport) => [
  ...(standing ? [describeStanding(standing, startedAt)] : []),
  ...findings.filter(({ severity }) => severity === 'info').map(({ message }) => message),
  ...notes,
]
