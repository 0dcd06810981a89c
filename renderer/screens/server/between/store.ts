import { create } from 'zustand'
import type { Viewpoint } from '../../../../shared/api/check.ts'
import type { CheckReport } from '../../../../shared/check/report.ts'
import { isBeyondReach } from '../../../../shared/homeserver/reach.ts'
import { call } from '../../../api/client.ts'
import { refresh } from '../../../api/queries.ts'
import { lastViewedId, isConnected, type ListedHomeserver } from '../../homeserver/store.ts'
import { keyOf, type Subject } from '../subject.ts'

/** The first is the user's own. */
export type Servers = [string, string]

export type Run =
  /** After a check, while it is settled whether both directions are to be tested. */
  | { kind: 'deciding' }
  /** They were not, since the homeserver is backing off from a server that answers. */
  | { kind: 'held' }
  | ({ servers: Servers } & ({ kind: 'running' } | { kind: 'done' } | { kind: 'failed'; error: unknown }))

export const isUnderWay = (run: Run | undefined) => run?.kind === 'deciding' || run?.kind === 'running'

/** The latest test that each server's page started, which goes on when the page is left. Its report is stored. */
const useRuns = create<Partial<Record<string, Run>>>(() => ({}))

export const useRun = (subject: Subject) => useRuns((runs) => runs[keyOf(subject)])

const runOf = (subject: Subject) => useRuns.getState()[keyOf(subject)]
const put = (subject: Subject, run: Run | undefined) => useRuns.setState({ [keyOf(subject)]: run })

export interface RunOptions {
  viewpoint?: Viewpoint
  /** Takes the check on screen as it is, if it is fresh. */
  keepsCheck?: boolean
  askWhy?: boolean
}

export function startRun(subject: Subject, servers: Servers, options: RunOptions = {}): void {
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
export function partnerOf({ server, realm }: Subject, all: readonly ListedHomeserver[], viewedId: number | null) {
  const connected = all.filter((homeserver) => homeserver.realm === realm && isConnected(homeserver))
  if (connected.some((homeserver) => nameOf(homeserver) === server)) return undefined
  return connected.find(({ id }) => id === viewedId) ?? connected[0]
}

/**
 * With a homeserver connected, a check goes on to both directions between it and the server. It stops short where only
 * a backoff is in the way: the way back is a signed request, which would clear that without the admin's word.
 */
export async function followCheck(subject: Subject, check: CheckReport, viewpoint: Viewpoint): Promise<void> {
  if (runOf(subject)?.kind === 'running') return
  put(subject, { kind: 'deciding' })
  const partner = partnerOf(subject, await call('homeservers.list', null).catch(() => []), lastViewedId())
  // If the homeserver cannot be read, the test of both directions says so.
  const reach =
    partner && check.verdict !== 'failing'
      ? await call('between.reachIfHeld', { homeserverId: partner.id, server: subject.server }).catch(() => null)
      : null
  if (runOf(subject)?.kind !== 'deciding') return
  if (!partner) put(subject, undefined)
  else if (reach && !isBeyondReach(reach)) put(subject, { kind: 'held' })
  else startRun(subject, [nameOf(partner), subject.server], { viewpoint, keepsCheck: true })
}
