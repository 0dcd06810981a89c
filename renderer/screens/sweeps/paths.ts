import type { Sweep } from '../../../shared/sweep/sweep.ts'

export const ALL_SWEEPS = { label: 'Sweeps', href: '/sweeps' }

export const sweepPath = ({ id }: Pick<Sweep, 'id'>) => `/sweeps/${id}`

/** The earlier sweep comes first, so that "came back" and "died" read forwards in time. */
export function comparePath(a: Sweep, b: Sweep): string {
  return a.startedAt <= b.startedAt ? `/sweeps/compare/${a.id}/${b.id}` : `/sweeps/compare/${b.id}/${a.id}`
}

/** The breadcrumb back to a sweep or a comparison, if the path is of one. */
export function sweepBreadcrumb(path: string | null): { label: string; href: string } | null {
  if (!path?.startsWith(`${ALL_SWEEPS.href}/`)) return null
  return { label: path.startsWith('/sweeps/compare/') ? 'Compare' : 'Sweep', href: path }
}
