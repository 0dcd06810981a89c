import type { CheckReport } from '../../../../shared/check/report.ts'
import type { ListedDestination } from '../../../../shared/homeserver/types.ts'
import type { Testimony } from './witness.ts'

/** A message of the homeserver's own that its sender never took up. */
export interface Unsent {
  roomId: string
  ageMs: number
}

/** Why a homeserver's request failed, in its own words. Null where it gave none. */
export interface Reason {
  byName: string | null
  /** The same request, to the other's address. */
  byAddress: { address: string; words: string | null } | null
  /** Whether it had a backoff for the other, which was reset first. */
  wasReset: boolean
  /** The destinations whose new backoff could not be undone. */
  leftBehind: string[]
}

/** What a homeserver shows its admin about the other server. */
export interface Records {
  /** Its row for the other, before anything was asked and afterwards. */
  before: ListedDestination | null
  after: ListedDestination | null
  rooms: number
  roomsOwed: number
  unsent: Unsent | 'none' | 'unreadable'
  /** Whether its public address knows a token that it has just issued. Asked only where keys cannot be compared. */
  isKnownInPublic: boolean | null
  reason: Reason | null
  /** The row that asking by address has left among its destinations. */
  addressRow: string | null
}

/** One of the two servers: as this computer sees it, and what it says of the other. */
export interface Party {
  name: string
  check: CheckReport
  /** Whether the check went by the system's resolver, which may answer for this network alone. */
  usesSystemResolver: boolean
  testimony: Testimony
  /** Null without its admin's token. */
  records: Records | null
}

export type Pair = readonly [Party, Party]
