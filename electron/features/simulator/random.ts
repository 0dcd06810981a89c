import { uniformFloat32 } from 'pure-rand/distribution/uniformFloat32'
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus'
import type { Random } from '../../core/backoff/policy.ts'

/** Neighbouring seeds begin with similar numbers, until the generator has stirred its state. */
const WARM_UP_DRAWS = 8

export function seededRandom(seed: number): Random {
  const generator = xoroshiro128plus(seed)
  for (let draw = 0; draw < WARM_UP_DRAWS; draw++) generator.next()
  return () => uniformFloat32(generator)
}

/** A seed for a stream of its own, so that one part's draws do not shift another's. */
export function drawSeed(random: Random): number {
  return Math.floor(random() * 2 ** 24) * 2 ** 7 + Math.floor(random() * 2 ** 7)
}

/** The gap between events that come independently at a steady rate. */
export function exponential(random: Random, mean: number): number {
  return -mean * Math.log(1 - random())
}

/** As likely in one order of magnitude as in the next. */
export function logUniform(random: Random, min: number, max: number): number {
  return min * (max / min) ** random()
}
