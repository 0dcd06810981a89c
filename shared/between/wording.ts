import type { Direction } from './report.ts'

export const BOTH_DIRECTIONS = 'Both directions'

/** As the path names its states, so that both have the same mark and colour. */
export const DIRECTION_LOOKS = {
  ok: { state: 'ok', word: 'Works' },
  broken: { state: 'failed', word: 'Broken' },
  unknown: { state: 'unknown', word: 'Unknown' },
} as const satisfies Record<Direction['status'], object>

/** What the user agrees to by asking a homeserver for its own reason. */
export const reasonSteps = (homeserver: string, other: string) => [
  `If ${homeserver} is backing off from ${other}, that backoff is reset, since it would not try otherwise.`,
  `It is asked for the device keys of a made-up user on ${other}, and tells why that fails.`,
  `If that leaves the cause open, it is asked the same of the address of ${other}.`,
  `That leaves a row such as 2130706946:443 among the destinations of ${homeserver} permanently. Fedlens does not count it.`,
  'Each failure starts a backoff, which Fedlens resets at once.',
]
