import { create } from 'zustand'
import type { NetworkOverrides } from '../../../../shared/api/check.ts'
import type { PairResult } from '../../../../shared/between/result.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import { isOutboundBlocked } from '../../../../shared/homeserver/outbound-result.ts'
import { call } from '../../../api/client.ts'
import { refresh, useCommand } from '../../../api/queries.ts'
import { isConnected, lastViewedId, useLastViewedId, type ListedHomeserver } from '../../homeserver/store.ts'
import { keyOf, type ServerInRealm } from '../subject.ts'

/** The first is the user's own. */
export type PairServers = [string, string]

type PairRun =
  /** After a check, while Fedlens decides whether to test both directions. */
  | { kind: 'deciding' }
  /** Not tested, because the homeserver is backing off from a server that answers. */
  | { kind: 'held' }
  | ({ servers: PairServers } & ({ kind: 'running' } | { kind: 'done' } | { kind: 'failed'; error: unknown }))

export const isUnderWay = (run: PairRun | undefined) => run?.kind === 'deciding' || run?.kind === 'running'

/** The latest test that each server's page started, which goes on when the page is left. Its report is stored. */
const useRuns = create<Partial<Record<string, PairRun>>>(() => ({}))

const useRun = (subject: ServerInRealm) => useRuns((runs) => runs[keyOf(subject)])

const runOf = (subject: ServerInRealm) => useRuns.getState()[keyOf(subject)]
const put = (subject: ServerInRealm, run: PairRun | undefined) => useRuns.setState({ [keyOf(subject)]: run })

interface PairRunOptions {
  viewpoint?: NetworkOverrides
  /** Takes the check on screen as it is, if it is fresh. */
  keepsCheck?: boolean
  askWhy?: boolean
}

export function startRun(subject: ServerInRealm, servers: PairServers, options: PairRunOptions = {}): void {
  const { viewpoint, keepsCheck = false, askWhy } = options
  if (runOf(subject)?.kind === 'running') return
  put(subject, { kind: 'running', servers })
  const shown = { ...viewpoint, server: subject.server, keepsCheck }
  call('between.diagnose', { servers, realm: subject.realm, askWhy, shown })
    // The test may have cleared a backoff.
    .finally(() => refresh('between.latest', 'check.latest', 'history.get', 'homeservers.inspect'))
    .then(
      () => put(subject, { kind: 'done', servers }),
      (error: unknown) => put(subject, { kind: 'failed', servers, error }),
    )
}

export const nameOf = ({ serverName }: ListedHomeserver) => serverName.toLowerCase()

/** The connected homeserver that a server is paired with: the last one on screen. None where the server is itself one. */
function partnerOf({ server, realm }: ServerInRealm, all: readonly ListedHomeserver[], viewedId: number | null) {
  const connected = all.filter((homeserver) => homeserver.realm === realm && isConnected(homeserver))
  if (connected.some((homeserver) => nameOf(homeserver) === server)) return undefined
  return connected.find(({ id }) => id === viewedId) ?? connected[0]
}

/**
 * With a homeserver connected, a check is followed by a test of both directions. That is skipped if a backoff is the
 * only problem: the other server's signed request would clear the backoff without the admin's consent.
 */
export async function followCheck(
  subject: ServerInRealm,
  check: CheckResult,
  viewpoint: NetworkOverrides,
): Promise<void> {
  if (runOf(subject)?.kind === 'running') return
  put(subject, { kind: 'deciding' })
  const partner = partnerOf(subject, await call('homeservers.list', null).catch(() => []), lastViewedId())
  // If the homeserver cannot be read, the test of both directions says so.
  const reach =
    partner && check.verdict !== 'failing'
      ? await call('between.reachIfBackingOff', { homeserverId: partner.id, server: subject.server }).catch(() => null)
      : null
  if (runOf(subject)?.kind !== 'deciding') return
  if (!partner) put(subject, undefined)
  else if (reach && !isOutboundBlocked(reach)) put(subject, { kind: 'held' })
  else startRun(subject, [nameOf(partner), subject.server], { viewpoint, keepsCheck: true })
}

/** A server's test with one other: the last that it was tested with, or else the connected homeserver. */
export interface PairState {
  subject: ServerInRealm
  homeservers: ListedHomeserver[]
  /** The connected homeserver. */
  partner: ListedHomeserver | undefined
  run: PairRun | undefined
  /** Null while a test runs. */
  report: PairResult | null
  /** False where the page has a better next step than any of the pair's. */
  leads: boolean
  start(servers: PairServers, options?: PairRunOptions): void
}

export function usePair(subject: ServerInRealm, viewpoint: NetworkOverrides | undefined): Omit<PairState, 'leads'> {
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
