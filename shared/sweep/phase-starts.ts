import type { Step } from '../history/attempt.ts'

/** When an attempt went from resolving to connecting, and from connecting to sending. */
export function phaseStarts(steps: readonly Step[]): { connectingAt: number | null; sendingAt: number | null } {
  const startOf = (...names: Step['name'][]) => steps.find(({ name }) => names.includes(name))?.startedAt ?? null
  return { connectingAt: startOf('connect'), sendingAt: startOf('version', 'send') }
}
