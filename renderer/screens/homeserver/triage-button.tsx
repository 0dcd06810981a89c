import { Button, type ButtonProps } from '@mantine/core'
import { Stethoscope } from 'lucide-react'
import { formatCount } from '../../../shared/basics/text.ts'
import { isFailing } from '../../../shared/homeserver/state.ts'
import { call } from '../../api/client.ts'
import { refresh } from '../../api/queries.ts'
import { notifyDone } from '../../components/notify.ts'
import { useAction } from '../../hooks/use-action.ts'
import { navigate } from '../../shell/hash-location.ts'
import { homeserverPath } from './paths.ts'
import { isConnected, type View } from './store.ts'

interface Props extends View, Pick<ButtonProps, 'variant'> {
  label?: string
}

/** Starts a triage and shows it. There is no button where no destination is failing. */
export function TriageButton({ homeserver, snapshot, variant, label }: Props) {
  const { id } = homeserver
  const failing = snapshot.destinations.filter(isFailing).length
  const start = useAction(async () => {
    if (!(await call('homeservers.triage', { id }))) {
      notifyDone('No destination is failing any more.')
      return
    }
    await refresh('homeservers.list')
    navigate(homeserverPath(id, 'triage'))
  })
  if (failing === 0) return null
  return (
    <Button
      size="xs"
      variant={variant}
      leftSection={<Stethoscope size={13} aria-hidden />}
      loading={start.pending}
      disabled={!isConnected(homeserver)}
      onClick={() => start.run()}
    >
      {label ?? `Triage ${formatCount(failing)} failing`}
    </Button>
  )
}
