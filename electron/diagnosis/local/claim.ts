import type { Quirks } from '../../net/traffic.ts'
import type { Chances } from './flukes.ts'
import type { Hearing } from './hearing.ts'
import type { Patterns } from './patterns.ts'
import type { Strain } from './strain.ts'
import type { Suspicion } from './suspicion.ts'
import type { Trouble } from './troubles.ts'
import type { Way } from './ways.ts'
import type { Witnesses } from './witnesses.ts'

/** A failed attempt at a server, before it is held against the server. */
export interface Claim extends Suspicion {
  startedAt: number
  finishedAt: number
  /** Earlier attempts at the server that did not count. */
  tries: number
  /** From those of them that ran on a strained network. */
  chances: Chances
  /** Whether its instant failures came again. */
  secondLook: 'not-taken' | 'under-way' | 'same' | 'different'
  /** A witness is asked at that very moment, or a second flicker could pass for the same failure. */
  lookedAt: number | null
  /** It is not to wait any longer for a witness or a pattern. */
  isLastCall: boolean
}

/** All that is known of this computer's own connection. */
export interface Evidence {
  witnesses: Witnesses
  /** In the order of asking. */
  hearings: Hearing[]
  strain: Strain
  patterns: Patterns
  quirks: Quirks
  sleeps: { from: number; to: number; ms: number }[]
  /** When the resolver was last asked for a name that does not exist. */
  searchedAt: number
  /** How far the clocks of servers that answer are ahead of this computer's. */
  skewMs: number | null
  timeoutMs: number
  /** Attempts at one server, at most: through an outage, where only part of the network fails, and on a strained link. */
  tries: { outage: number; partial: number; strained: number }
  /** Failures that a live server is less likely than this to have make a verdict. */
  enoughChance: number
  /** Another computer fails to reach these servers too, so it is no surprise if none answers. */
  isCorroborated: boolean
  /** Other programs here are told of a proxy, and Fedlens is not. */
  mayNeedProxy: boolean
}

export type Ruling =
  /** It is the server's. `isConfirmed` is false where no witness could show that the way works. */
  | { kind: 'stands'; isConfirmed: boolean }
  | { kind: 'again'; trouble: Trouble | null; chances?: Chances }
  /** The server could not be tried from here. */
  | { kind: 'local'; trouble: Trouble }

export type FinalRuling = Exclude<Ruling, { kind: 'again' }>

export type Next =
  | Ruling
  | { kind: 'hear' | 'look-again'; ways: Way[] }
  | { kind: 'search' | 'hold' }
  /** Nothing answers and there is no witness to wait for, so only new attempts can tell when that ends. */
  | { kind: 'blind'; trouble: Trouble }

/** Null where it has nothing to say. */
export type Test = (claim: Claim, evidence: Evidence) => Next | null
