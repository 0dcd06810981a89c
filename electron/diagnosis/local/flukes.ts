import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Doubt } from './doubts.ts'
import type { Part, Strain } from './strain.ts'

/** For each failure that a server has shown on a strained network, how likely the strain alone was to cause it so often. */
export type Chances = ReadonlyMap<string, number>
export const NO_CHANCES: Chances = new Map()

interface Attempt {
  doubts: readonly Doubt[]
  startedAt: number
  finishedAt: number
  /** After the earlier attempts. */
  chances: Chances
}

interface Flukes {
  /** The part whose strain could have caused a failure of this attempt. Null if none could. */
  part: Part | null
  /** With this attempt. */
  chances: Chances
  /** The greatest of them among the failures of this attempt that the strain could have caused. */
  likeliest: number
}

/** The estimate of a fluke's chance is rough, so no single failure counts for more. */
const LEAST_CHANCE = 0.01
const MARGIN_MS = 2 * SECOND_MS

/** A name may lead to another address at each attempt. */
const keyOf = ({ symptom, name, place }: Doubt) => `${symptom} ${name} ${place?.port ?? ''}`

/**
 * How likely the strain alone is to cause one failure. An answer is late after one or two lost packets, and a step
 * times out after six. A lookup loses twice before it is late, and an attempt makes five of them.
 */
function chanceOf({ symptom, way }: Doubt, strain: Strain, from: number, to: number): Record<Part, number> {
  // A full link makes a refusal late, but never makes one up. A router that does is caught by second looks.
  if (symptom === 'refusal') return { link: strain.shareOf('link', 'second look', from, to) ** 2, resolver: 0 }
  if (symptom !== 'silence' && symptom !== 'dns') return { link: 0, resolver: 0 }
  const lateLookups = way === 'names' ? strain.between('resolver', from, to) : 0
  return { link: strain.between('link', from, to) ** 4, resolver: Math.min(1, 5 * lateLookups ** 3) }
}

/**
 * Weighs each failure apart. That a server fails every time shows that it is dead, but not why: a request that its
 * last attempt happened to lose would be given as the cause.
 */
export function weighFlukes({ doubts, startedAt, finishedAt, chances: before }: Attempt, strain: Strain): Flukes {
  const chances = new Map(before)
  const worst = { link: 0, resolver: 0 }
  let likeliest = 0
  for (const doubt of doubts) {
    const { link, resolver } = chanceOf(doubt, strain, startedAt - MARGIN_MS, finishedAt + MARGIN_MS)
    const chance = (before.get(keyOf(doubt)) ?? 1) * Math.max(link, resolver, LEAST_CHANCE)
    chances.set(keyOf(doubt), chance)
    if (link + resolver > 0) likeliest = Math.max(likeliest, chance)
    worst.link = Math.max(worst.link, link)
    worst.resolver = Math.max(worst.resolver, resolver)
  }
  const part = worst.link >= worst.resolver ? 'link' : 'resolver'
  return { part: worst[part] > 0 ? part : null, chances, likeliest }
}
