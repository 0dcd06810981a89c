import { create } from 'zustand'
import type { Viewpoint } from '../../../../shared/api/check.ts'
import { call } from '../../../api/client.ts'
import { lastViewedId, isConnected, type ListedHomeserver } from '../../homeserver/store.ts'
import { keyOf, type Subject } from '../subject.ts'

/** The first is the user's own. */
export type Servers = [string, string]

export type Run = { servers: Servers } & ({ kind: 'running' } | { kind: 'done' } | { kind: 'failed'; error: unknown })

/** The latest test that each server's page started, which goes on when the page is left. Its report is stored. */
const useRuns = create<Partial<Record<string, Run>>>(() => ({}))

export const useRun = (subject: Subject) => useRuns((runs) => runs[keyOf(subject)])

export interface RunOptions {
  viewpoint?: Viewpoint
  /** Takes the check on screen as it is, if it is fresh. */
  keepsCheck?: boolean
  askWhy?: boolean
}

export function startRun(subject: Subject, servers: Servers, options: RunOptions = {}): void {
  const { viewpoint, keepsCheck = false, askWhy } = options
  const put = (run: Run) => useRuns.setState({ [keyOf(subject)]: run })
  if (useRuns.getState()[keyOf(subject)]?.kind === 'running') return
  put({ kind: 'running', servers })
  const shown = { ...viewpoint, server: subject.server, keepsCheck }
  call('between.run', { servers, realm: subject.realm, askWhy, shown }).then(
    () => put({ kind: 'done', servers }),
    (error: unknown) => put({ kind: 'failed', servers, error }),
  )
}

export const nameOf = ({ serverName }: ListedHomeserver) => serverName.toLowerCase()

/** The connected homeserver that a server is paired with: the last one on screen. None where the server is itself one. */
export function partnerOf({ server, realm }: Subject, all: readonly ListedHomeserver[]): string | null {
  const connected = all.filter((homeserver) => homeserver.realm === realm && isConnected(homeserver))
  const partner = connected.find(({ id }) => id === lastViewedId()) ?? connected[0]
  return partner && !connected.some((homeserver) => nameOf(homeserver) === server) ? nameOf(partner) : null
}

/** With a homeserver connected, a check goes on to both directions between it and the server. */
export async function followCheck(subject: Subject, viewpoint: Viewpoint): Promise<void> {
  const partner = partnerOf(subject, await call('homeservers.list', null))
  if (partner !== null) startRun(subject, [partner, subject.server], { viewpoint, keepsCheck: true })
}
