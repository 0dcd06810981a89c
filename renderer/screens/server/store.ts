import { create } from 'zustand'
import type { NetworkOverrides } from '../../../shared/api/check.ts'
import type { CheckStep } from '../../../shared/check/result.ts'
import { call, on } from '../../api/client.ts'
import { refresh } from '../../api/queries.ts'
import { beginDeciding, followCheck } from './between/store.ts'
import { keyOf, type ServerInRealm } from './subject.ts'

type CheckRunState = { kind: 'running'; steps: CheckStep[] } | { kind: 'done' } | { kind: 'failed'; error: unknown }

/** `viewpoint` has the network settings of this check, which a follow-up test reuses. */
export type CheckRun = CheckRunState & { viewpoint: NetworkOverrides }

interface Checks {
  /** The checks that this window started, which go on when their screen is left. */
  bySubject: Partial<Record<string, CheckRun>>
  /** The resolver for checks; null is the one in Settings. */
  dns: string | null
}

const useChecks = create<Checks>(() => ({ bySubject: {}, dns: null }))

const checkOf = (subject: ServerInRealm) => useChecks.getState().bySubject[keyOf(subject)]

function put(subject: ServerInRealm, check: CheckRun): void {
  useChecks.setState(({ bySubject }) => ({ bySubject: { ...bySubject, [keyOf(subject)]: check } }))
}

on('check.progress', ({ steps, ...subject }) => {
  const check = checkOf(subject)
  if (check?.kind === 'running') put(subject, { ...check, steps })
})

export const useCheck = (subject: ServerInRealm) => useChecks(({ bySubject }) => bySubject[keyOf(subject)])
export const useResolver = () => useChecks(({ dns }) => dns)
export const chooseResolver = (dns: string | null) => useChecks.setState({ dns })

export type CheckRunOptions = NetworkOverrides & { ignoreBackoff?: boolean; thorough?: boolean }

/** Checks a server, and repeats whatever else of it has failed. */
export function startCheck(subject: ServerInRealm, { ignoreBackoff, thorough, ...once }: CheckRunOptions = {}): void {
  if (checkOf(subject)?.kind === 'running') return
  const viewpoint = { ...once, dns: once.dns ?? useChecks.getState().dns ?? undefined }
  put(subject, { kind: 'running', steps: [], viewpoint })

  async function run(): Promise<void> {
    const before = await call('status.get', subject)
    const isUnread = before.faults.some(({ code, severity }) => code === 'watch.unreadable' && severity === 'error')
    const reading = before.homeserver && isUnread ? call('homeservers.refresh', before.homeserver) : null
    const [check] = await Promise.all([
      call('check.diagnose', { ...subject, ignoreBackoff, thorough, ...viewpoint }),
      reading,
    ])
    await refresh('status.get', 'history.get')
    const hasRun = check.steps.length > 0
    if (hasRun) beginDeciding(subject)
    put(subject, { kind: 'done', viewpoint })
    if (hasRun) await followCheck(subject, check, before, viewpoint)
  }
  run().catch((error: unknown) => put(subject, { kind: 'failed', error, viewpoint }))
}
