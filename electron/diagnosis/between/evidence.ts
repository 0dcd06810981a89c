import { excerpt } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import type { Said } from '../../probe/between/door.ts'
import { errorIn } from '../../probe/between/hearing.ts'
import type { Party } from '../../probe/between/observations.ts'
import { lines } from '../evidence.ts'
import type { Leg } from './legs.ts'

export const describeSaid = (said: Said) => `${said.status} ${excerpt(errorIn(said), 240)}`.trim()

const quoteSaid = (question: string, said: Said | null) =>
  said && `${question}\n  → ${describeSaid(said)} (${formatDuration(said.tookMs)})`

function quoteKeyFetch({ testimony: { keyFetch } }: Party, other: string): string | null {
  if (!keyFetch) return null
  const result = keyFetch.held.length > 0 ? 'holds them, perhaps from earlier' : 'holds none'
  return `Asked to fetch the keys of ${other}\n  → ${result} (${formatDuration(keyFetch.tookMs)})`
}

function quoteReason({ records }: Party): string | null {
  if (!records?.reason) return null
  const { byName, byAddress } = records.reason
  return lines(
    `Asked for its reason\n  → ${byName ?? 'none given'}`,
    byAddress &&
      `The same, to ${byAddress.address}, where an error in TLS means that it connects\n  → ${byAddress.words ?? 'none given'}`,
  )
}

/** All that one homeserver was asked about the other, and what it said. */
export function quoteLeg({ from, to }: Leg): string {
  const { profile, alias } = from.testimony
  const said = lines(
    quoteSaid(`Asked for a profile on ${to.name}`, profile),
    quoteSaid('Asked for an alias there', alias),
    quoteKeyFetch(from, to.name),
    quoteReason(from),
  )
  return said && `${from.name}:\n${said}`
}

/** Both sides' answers, where the second bears on the first. */
export const quoteBoth = (leg: Leg, back: Leg) =>
  [quoteLeg(leg), back.outcome === 'reached' ? '' : quoteLeg(back)].filter(Boolean).join('\n\n')

export const quoteKeys = (label: string, keys: readonly { id: string; key: string }[]) =>
  keys.length > 0 && lines(`${label}:`, ...keys.map(({ id, key }) => `  ${id.slice(0, 80)} ${key.slice(0, 80)}`))
