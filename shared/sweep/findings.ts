import { groupsOf } from '../basics/groups.ts'
import { formatCount } from '../basics/text.ts'
import type { StoredCode } from '../findings/codes.ts'
import { standingOf } from '../history/standing.ts'
import type { SweepDestination } from './sweep.ts'

/** In the order of listing: a quick sweep already shows who does not answer. */
const EFFECTS = ['impaired', 'warning', 'throttled', 'unreachable'] as const
type Effect = (typeof EFFECTS)[number]
const MILDEST_FIRST: readonly Effect[] = ['warning', 'impaired', 'throttled', 'unreachable']

export interface FindingTally {
  code: StoredCode
  /** The servers that have it. */
  count: number
  /** One that is impaired by it, or else the best off, since its other faults hide this one least. */
  example: string
  /** How that server fares. */
  effect: Effect
}

function effectOn(destination: SweepDestination): Effect {
  const standing = standingOf(destination)
  if (standing === 'reachable') return 'warning'
  return standing === 'impaired' || standing === 'throttled' ? standing : 'unreachable'
}

function exampleOf(code: StoredCode, having: SweepDestination[]): SweepDestination {
  const gravity = (destination: SweepDestination) => MILDEST_FIRST.indexOf(effectOn(destination))
  return (
    having.find((each) => effectOn(each) === 'impaired' && each.findings[0] === code) ??
    having.reduce((mildest, each) => (gravity(each) < gravity(mildest) ? each : mildest))
  )
}

/** Follows the number of servers that answered a deep sweep. */
export function impairedSentence(count: number): string {
  if (count === 0) return 'None of them is impaired.'
  return `${formatCount(count)} of them ${count === 1 ? 'is' : 'are'} impaired: messages arrive, but a check fails.`
}

/** A deep sweep's errors and warnings by code. Those of servers that answer come first, then the commonest. */
export function tallyFindings(destinations: readonly SweepDestination[]): FindingTally[] {
  const found = destinations.flatMap((destination) => destination.findings.map((code) => ({ code, destination })))
  return groupsOf(found, ({ code }) => code)
    .map(([code, group]) => {
      const example = exampleOf(
        code,
        group.map(({ destination }) => destination),
      )
      return { code, count: group.length, example: example.server, effect: effectOn(example) }
    })
    .sort((a, b) => EFFECTS.indexOf(a.effect) - EFFECTS.indexOf(b.effect))
}
