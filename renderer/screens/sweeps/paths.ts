import type { Sweep } from '../../../shared/sweep/sweep.ts'

export const ALL_SWEEPS = { label: 'Sweeps', href: '/sweeps' }

export const sweepPath = ({ id }: Pick<Sweep, 'id'>) => `/sweeps/${id}`

/** The earlier sweep comes first, so that "came back" and "died" read forwards in time. */
export function comparePath(a: Sweep, b: Sweep): string {
  return a.startedAt <= b.startedAt ? `/sweeps/compare/${a.id}/${b.id}` : `/sweeps/compare/${b.id}/${a.id}`
}
