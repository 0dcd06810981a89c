import { excerpt } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { BLANK_LINE, type Evidence } from '../../../shared/findings/evidence.ts'
import type { Said } from '../../core/homeserver-api/viewpoint/door.ts'
import { errorIn } from '../../core/homeserver-api/viewpoint/hearing.ts'
import type { Leg } from './legs.ts'
import type { Party } from './observe/observations.ts'

export const describeSaid = (said: Said) => `${said.status} ${excerpt(errorIn(said), 240)}`.trim()

const exchange = (request: string, answer: string, note?: string): Evidence => ({
  kind: 'exchange',
  request,
  answer,
  note,
})

const quoteSaid = (question: string, said: Said | null) =>
  said ? [exchange(question, describeSaid(said), formatDuration(said.tookMs))] : []

function quoteKeyFetch({ testimony: { keyFetch } }: Party, other: string): Evidence[] {
  if (!keyFetch) return []
  const result = keyFetch.held.length > 0 ? 'holds them, perhaps from earlier' : 'holds none'
  return [exchange(`Asked to fetch the keys of ${other}`, result, formatDuration(keyFetch.tookMs))]
}

function quoteReason({ records }: Party): Evidence[] {
  if (!records?.reason) return []
  const { byName, byAddress } = records.reason
  const reason = exchange('Asked for its reason', byName ?? 'none given')
  if (!byAddress) return [reason]
  const again = `The same, to ${byAddress.address}, where an error in TLS means that it connects`
  return [reason, exchange(again, byAddress.words ?? 'none given')]
}

/** All that one homeserver was asked about the other, and what it said. */
export function quoteLeg({ from, to }: Leg): Evidence[] {
  const { profile, alias } = from.testimony
  const said = [
    ...quoteSaid(`Asked for a profile on ${to.name}`, profile),
    ...quoteSaid('Asked for an alias there', alias),
    ...quoteKeyFetch(from, to.name),
    ...quoteReason(from),
  ]
  return said.length > 0 ? [{ kind: 'text', text: `${from.name}:` }, ...said] : []
}

/** Both sides' answers, where the second bears on the first. */
export function quoteBoth(leg: Leg, back: Leg): Evidence[] {
  const [first, second] = [quoteLeg(leg), back.outcome === 'reached' ? [] : quoteLeg(back)]
  return first.length > 0 && second.length > 0 ? [...first, BLANK_LINE, ...second] : [...first, ...second]
}

export function quoteKeys(source: string, keys: readonly { id: string; key: string }[]): Evidence | null {
  return keys.length > 0 ? { kind: 'keys', source, keys: keys.map(({ id, key }) => ({ id, key })) } : null
}
