import { create } from 'zustand'
import type { NetworkOverrides } from '../../../../shared/api/check.ts'
import type { PairResult } from '../../../../shared/between/result.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import { isOutboundBlocked } from '../../../../shared/homeserver/outbound-result.ts'
import type { ServerStatus } from '../../../../shared/status/result.ts'
import { call } from '../../../api/client.ts'
import { refresh, useCommand } from '../../../api/queries.ts'
import { isConnected, lastViewedId, useLastViewedId, type ListedHomeserver } from '../../homeserver/store.ts'
import { keyOf, type ServerInRealm } from '../subject.ts'

/** The first is the user's own. */
export type PairServers = [string, string]

type PairRun =
  /** After a check, while Fedlens decides whether to test both directions. */
  { kind: 'deciding' } | ({ servers: PairServers } & ({ kind: 'running' } | { kind: 'failed'; error: unknown }))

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

export async function startRun(
  subject: ServerInRealm,
  servers: PairServers,
  options: PairRunOptions = {},
): Promise<void> {
  const { viewpoint, keepsCheck = false, askWhy } = options
  if (runOf(subject)?.kind === 'running') return
  put(subject, { kind: 'running', servers })
  const shown = { ...viewpoint, server: subject.server, keepsCheck }
  await call('between.diagnose', { servers, realm: subject.realm, askWhy, shown })
    // The test may have cleared a backoff.
    .finally(() => refresh('status.get', 'history.get', 'homeservers.inspect'))
    .then(
      () => put(subject, undefined),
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

/** Whether only a backoff stands between the two. The other's signed request would clear it without the admin's consent. */
async function isOnlyBackingOff({ realm }: ServerInRealm, servers: PairServers, all: readonly ListedHomeserver[]) {
  const own = all.find((one) => one.realm === realm && isConnected(one) && servers.includes(nameOf(one)))
  const server = own && servers.find((name) => name !== nameOf(own))
  if (!own || !server) return false
  // If the homeserver cannot be read, the test of both directions says so.
  const reach = await call('between.reachIfBackingOff', { homeserverId: own.id, server }).catch(() => null)
  return reach !== null && !isOutboundBlocked(reach)
}

/** Marks that a check which has just ended may go on to tests between two servers. */
export function beginDeciding(subject: ServerInRealm): void {
  if (runOf(subject)?.kind !== 'running') put(subject, { kind: 'deciding' })
}

/**
 * After a check, repeats the tests between two servers that had failed. With none, it repeats the one on screen, or
 * tests the server with the connected homeserver.
 */
export async function followCheck(
  subject: ServerInRealm,
  check: CheckResult,
  { repeat, pair }: ServerStatus,
  viewpoint: NetworkOverrides,
): Promise<void> {
  const all = await call('homeservers.list', null).catch(() => [])
  const partner = partnerOf(subject, all, lastViewedId())
  const withPartner: PairServers | undefined = partner && [nameOf(partner), subject.server]
  const hasFailed = check.verdict === 'failing'
  const usual = repeat.pairs.length === 0 ? (pair?.servers ?? withPartner) : undefined
  const isHeld = usual && !hasFailed && (await isOnlyBackingOff(subject, usual, all))
  if (isHeld) await refresh('status.get')
  if (runOf(subject)?.kind !== 'deciding') return
  put(subject, undefined)
  // The page draws the test that ran last, which should be that of the worst fault.
  for (const servers of usual && !isHeld ? [usual] : repeat.pairs.toReversed())
    await startRun(subject, servers, { viewpoint, keepsCheck: true })
}

/** A server's tests with others. */
export interface PairState {
  subject: ServerInRealm
  homeservers: ListedHomeserver[]
  /** The connected homeserver. */
  partner: ListedHomeserver | undefined
  run: PairRun | undefined
  /** The one that its status shows. */
  report: PairResult | null
  start(servers: PairServers, options?: PairRunOptions): void
}

export function usePair(subject: ServerInRealm, viewpoint: NetworkOverrides | undefined): Omit<PairState, 'report'> {
  const run = useRun(subject)
  const homeservers = useCommand('homeservers.list', null).data ?? []
  return {
    subject,
    homeservers,
    partner: partnerOf(subject, homeservers, useLastViewedId()),
    run,
    start: (servers, options) => void startRun(subject, servers, { viewpoint, ...options }),
  }
}
