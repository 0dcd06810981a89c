import { Button } from '@mantine/core'
import { Stethoscope } from 'lucide-react'
import { isFailing } from '../../../shared/homeservers/state.ts'
import { plural } from '../../../shared/basics/text.ts'
import { call } from '../../api/client.ts'
import { notifyDone } from '../../components/notify.ts'
import { EmptyState } from '../../components/placeholders.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { isConnected, type View } from './store.ts'
import { TriageResults } from './triage-results.tsx'

export function Triage({ homeserver, snapshot }: View) {
  const { id, triageSweepId: sweepId } = homeserver
  const failing = snapshot.destinations.filter(isFailing).length
  const start = useAction(async () => {
    if (!(await call('homeservers.triage', { id }))) notifyDone('No destination is failing any more.')
  })
  const starter = {
    loading: start.pending,
    disabled: failing === 0 || !isConnected(homeserver),
    onClick: () => start.run(),
  }

  if (sweepId !== null) {
    const again = (
      <Button size="xs" variant="default" {...starter}>
        Triage again
      </Button>
    )
    return <TriageResults key={sweepId} {...{ homeserver, snapshot, sweepId, again }} />
  }
  return (
    <EmptyState
      icon={Stethoscope}
      title={failing > 0 ? 'Who would answer now?' : 'No destination is failing'}
      action={failing > 0 && <Button {...starter}>Triage {plural(failing, 'destination')}</Button>}
    >
      Triage tries each failing destination once from this computer, groups them by cause, and offers to reset only
      those that answer, unless the homeserver itself cannot reach them.
    </EmptyState>
  )
}
