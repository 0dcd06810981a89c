import { Button, Group, type ButtonProps } from '@mantine/core'
import { RotateCcw } from 'lucide-react'
import { useState } from 'react'
import { formatCount, listFirstFew, plural, printable } from '../../../shared/basics/text.ts'
import { call } from '../../api/client.ts'
import { useApiEvent } from '../../api/queries.ts'
import { confirm } from '../../components/confirm.tsx'
import { notifyDone } from '../../components/notify.ts'
import { useAction } from '../../components/use-action.ts'
import { isConnected, type ListedHomeserver } from './store.ts'

interface Props extends Pick<ButtonProps, 'variant'> {
  homeserver: ListedHomeserver
  servers: readonly string[]
  children: string
  onDone?: () => void
}

/** Resets destinations, after a confirmation that gives their number. */
export function ResetButton({ homeserver, servers, variant, children, onDone }: Props) {
  const [progress, setProgress] = useState<{ done: number; total: number } | null>(null)
  const reset = useAction(async () => {
    const message = `${printable(homeserver.serverName)} stops backing off from ${listFirstFew(servers)}, and sends the undelivered messages. If a destination is still down, its backoff starts again at the shortest interval.`
    if (!(await confirm({ title: `Reset ${plural(servers.length, 'destination')}?`, message, action: 'Reset' }))) return
    setProgress({ done: 0, total: servers.length })
    const resets = await call('homeservers.reset', { id: homeserver.id, servers: [...servers] }).finally(() =>
      setProgress(null),
    )
    const followed = resets.filter(({ outcome }) => outcome === 'following').length
    const spared = followed < resets.length ? ` ${formatCount(resets.length - followed)} had nothing to reset.` : ''
    const left =
      resets.length < servers.length ? ` Stopped with ${formatCount(servers.length - resets.length)} left.` : ''
    notifyDone(`Reset ${plural(followed, 'destination')}.${spared}${left}`)
    onDone?.()
  })
  const stop = useAction(() => call('homeservers.stopResetting', { id: homeserver.id }))
  useApiEvent('homeservers.resetting', ({ id, done, total }) => {
    if (id === homeserver.id) setProgress((shown) => shown && { done, total })
  })

  return (
    <Group gap="xs" wrap="nowrap">
      <Button
        size="xs"
        variant={variant}
        leftSection={<RotateCcw size={13} aria-hidden />}
        disabled={servers.length === 0 || progress !== null || !isConnected(homeserver)}
        onClick={() => reset.run()}
      >
        {progress ? `Reset ${formatCount(progress.done)} of ${formatCount(progress.total)}…` : children}
      </Button>
      {progress && (progress.total > 1 || homeserver.status.kind === 'paused') && (
        <Button size="xs" variant="default" onClick={() => stop.run()}>
          Stop
        </Button>
      )}
    </Group>
  )
}
