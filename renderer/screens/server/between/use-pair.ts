import type { Viewpoint } from '../../../../shared/api/check.ts'
import type { PairReport } from '../../../../shared/between/report.ts'
import { useCommand } from '../../../hooks/use-command.ts'
import { useLastViewedId, type ListedHomeserver } from '../../homeserver/store.ts'
import type { Subject } from '../subject.ts'
import { partnerOf, nameOf, startRun, useRun, type Run, type RunOptions, type Servers } from './store.ts'

/** A server's link with one other: the last that it was tested with, or else the connected homeserver. */
export interface Pair {
  subject: Subject
  homeservers: ListedHomeserver[]
  /** The connected homeserver. */
  partner: ListedHomeserver | undefined
  run: Run | undefined
  /** Null while a test runs. */
  report: PairReport | null
  /** False where the page has a better next step than any of the pair's. */
  leads: boolean
  start(servers: Servers, options?: RunOptions): void
}

export function usePair(subject: Subject, viewpoint: Viewpoint | undefined): Omit<Pair, 'leads'> {
  const run = useRun(subject)
  const homeservers = useCommand('homeservers.list', null).data ?? []
  const partner = partnerOf(subject, homeservers, useLastViewedId())
  const named = run && 'servers' in run ? run.servers.find((name) => name !== subject.server) : undefined
  const stored = useCommand('between.latest', { ...subject, other: named ?? (partner ? nameOf(partner) : null) })
  const isSettled = run === undefined || run.kind === 'done' || run.kind === 'failed'
  return {
    subject,
    homeservers,
    partner,
    run,
    report: isSettled ? (stored.data ?? null) : null,
    start: (servers, options) => startRun(subject, servers, { viewpoint, ...options }),
  }
}
