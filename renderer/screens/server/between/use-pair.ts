import type { Viewpoint } from '../../../../shared/api/check.ts'
import type { PairReport } from '../../../../shared/between/report.ts'
import { useQuery } from '../../../hooks/use-query.ts'
import type { ListedHomeserver } from '../../homeserver/store.ts'
import type { Subject } from '../subject.ts'
import { partnerOf, startRun, useRun, type Run, type RunOptions, type Servers } from './store.ts'

/** A server's link with one other: the last that it was tested with, or else the connected homeserver. */
export interface Pair {
  subject: Subject
  homeservers: ListedHomeserver[]
  /** The connected homeserver's name. */
  partner: string | null
  run: Run | undefined
  /** Null while a test runs. */
  report: PairReport | null
  start(servers: Servers, options?: RunOptions): void
}

export function usePair(subject: Subject, viewpoint: Viewpoint | undefined): Pair {
  const run = useRun(subject)
  const homeservers = useQuery('homeservers.list', null, { refreshOn: ['homeservers.changed'] }).data ?? []
  const partner = partnerOf(subject, homeservers)
  const other = run?.servers.find((name) => name !== subject.server) ?? partner
  const isRunning = run?.kind === 'running'
  const stored = useQuery('between.latest', { ...subject, other }, { enabled: !isRunning, refreshKey: run })
  return {
    subject,
    homeservers,
    partner,
    run,
    report: stored.data ?? null,
    start: (servers, options) => startRun(subject, servers, { viewpoint, ...options }),
  }
}
