import { Stethoscope } from 'lucide-react'
import { isFailing } from '../../../shared/homeserver/state.ts'
import { EmptyState } from '../../components/placeholders.tsx'
import type { View } from './store.ts'
import { TriageButton } from './triage-button.tsx'
import { TriageResults } from './triage-results.tsx'

export function Triage(view: View) {
  const sweepId = view.homeserver.triageSweepId
  if (sweepId !== null) return <TriageResults key={sweepId} {...view} sweepId={sweepId} />
  const hasFailing = view.snapshot.destinations.some(isFailing)
  return (
    <EmptyState
      icon={Stethoscope}
      title={hasFailing ? 'Who would answer now?' : 'No destination is failing'}
      action={hasFailing && <TriageButton {...view} />}
    >
      Triage tries each failing destination once from this computer, groups them by cause, and offers to reset only
      those that answer, unless the homeserver itself cannot reach them.
    </EmptyState>
  )
}
