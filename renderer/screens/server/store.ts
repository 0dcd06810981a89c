import { create } from 'zustand'
import type { Viewpoint } from '../../../shared/api/check.ts'
import type { CheckReport, CheckStep } from '../../../shared/check/report.ts'
import { call, on } from '../../api/client.ts'
import { refresh } from '../../api/queries.ts'
import { notifyError } from '../../components/notify.ts'
import { followCheck } from './between/store.ts'
import { keyOf, type Subject } from './subject.ts'

type Progress =
  { kind: 'running'; steps: CheckStep[] } | { kind: 'done'; report: CheckReport } | { kind: 'failed'; error: unknown }

/** `viewpoint` is how it looks at the server, which a test that follows it keeps to. */
export type Check = Progress & { viewpoint: Viewpoint }

interface Checks {
  /** The checks that this window started, which go on when their screen is left. */
  bySubject: Partial<Record<string, Check>>
  /** The resolver for checks; null is the one in Settings. */
  dns: string | null
}

const useChecks = create<Checks>(() => ({ bySubject: {}, dns: null }))

const checkOf = (subject: Subject) => useChecks.getState().bySubject[keyOf(subject)]

function put(subject: Subject, check: Check): void {
  useChecks.setState(({ bySubject }) => ({ bySubject: { ...bySubject, [keyOf(subject)]: check } }))
}

on('check.progress', ({ steps, ...subject }) => {
  const check = checkOf(subject)
  if (check?.kind === 'running') put(subject, { ...check, steps })
})

export const useCheck = (subject: Subject) => useChecks(({ bySubject }) => bySubject[keyOf(subject)])
export const useResolver = () => useChecks(({ dns }) => dns)
export const chooseResolver = (dns: string | null) => useChecks.setState({ dns })

export type CheckOptions = Viewpoint & { ignoreBackoff?: boolean; thorough?: boolean }

export function startCheck(subject: Subject, { ignoreBackoff, thorough, ...once }: CheckOptions = {}): void {
  if (checkOf(subject)?.kind === 'running') return
  const viewpoint = { dns: useChecks.getState().dns ?? undefined, ...once }
  put(subject, { kind: 'running', steps: [], viewpoint })
  call('check.diagnose', { ...subject, ignoreBackoff, thorough, ...viewpoint })
    .finally(() => refresh('check.latest', 'check.recent', 'history.get'))
    .then(
      (report) => {
        put(subject, { kind: 'done', report, viewpoint })
        if (report.steps.length > 0) followCheck(subject, report, viewpoint).catch(notifyError)
      },
      (error: unknown) => put(subject, { kind: 'failed', error, viewpoint }),
    )
}
