import { WAY_IN, type Capability } from '../../../shared/check/capabilities.ts'

/** What a fault does to a real Synapse that meets it. */
export interface Harm {
  /** A first join or a message fails, which is what makes a finding an error. */
  isFatal: boolean
  /** No transaction gets through, which is what a sweep and a backoff are about. */
  stopsTransactions: boolean
  breaks: readonly Capability[]
  /** These may fail in part, or cannot be judged from here. */
  doubts: readonly Capability[]
}

export function breaking(breaks: readonly Capability[], doubts: readonly Capability[] = []): Harm {
  return { isFatal: breaks.includes('messages') || breaks.includes('joins'), stopsTransactions: false, breaks, doubts }
}

export const HARMLESS = breaking([])
export const STOPS_ALL: Harm = { ...breaking(WAY_IN), stopsTransactions: true }
/** The keys of encrypted rooms travel in transactions too. */
export const stoppingSendAnd = (others: readonly Capability[]): Harm => ({
  ...breaking(['messages', 'encryption', ...others]),
  stopsTransactions: true,
})
export const STOPS_SEND = stoppingSendAnd([])
/** It takes transactions, but nobody can verify what it signs. */
export const UNVERIFIABLE = breaking(WAY_IN)
/** We did not get through, which says little about how others fare. */
export const ONLY_US: Harm = { isFatal: true, stopsTransactions: true, breaks: [], doubts: WAY_IN }
