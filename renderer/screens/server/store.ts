import { create } from 'zustand'
import type { CheckReport, CheckStep } from '../../../shared/check/report.ts'
import type { Realm } from '../../../shared/app/realm.ts'
import { call, on } from '../../api/client.ts'

export interface Subject {
  server: string
  realm: Realm
}

type Check =
  { kind: 'running'; steps: CheckStep[] } | { kind: 'done'; report: CheckReport } | { kind: 'failed'; error: unknown }

interface Checks {
  /** The checks that this window started, which go on when their screen is left. */
  bySubject: Partial<Record<string, Check>>
  /** The resolver for checks; null is the one in Settings. */
  dns: string | null
}

const useChecks = create<Checks>(() => ({ bySubject: {}, dns: null }))

const keyOf = ({ server, realm }: Subject) => `${realm} ${server}`
const isRunning = (subject: Subject) => useChecks.getState().bySubject[keyOf(subject)]?.kind === 'running'

function put(subject: Subject, check: Check): void {
  useChecks.setState(({ bySubject }) => ({ bySubject: { ...bySubject, [keyOf(subject)]: check } }))
}

on('check.progress', ({ steps, ...subject }) => {
  if (isRunning(subject)) put(subject, { kind: 'running', steps })
})

export const useCheck = (subject: Subject) => useChecks(({ bySubject }) => bySubject[keyOf(subject)])
export const useResolver = () => useChecks(({ dns }) => dns)
export const chooseResolver = (dns: string | null) => useChecks.setState({ dns })

export function startCheck(subject: Subject, { ignoreBackoff = false, thorough = false } = {}): void {
  if (isRunning(subject)) return
  put(subject, { kind: 'running', steps: [] })
  call('check.run', { ...subject, ignoreBackoff, thorough, dns: useChecks.getState().dns ?? undefined }).then(
    (report) => put(subject, { kind: 'done', report }),
    (error: unknown) => put(subject, { kind: 'failed', error }),
  )
}
