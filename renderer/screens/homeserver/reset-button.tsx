import { Button, type ButtonProps } from '@mantine/core'
import { RotateCcw } from 'lucide-react'
import { listFirstFew, plural, printable } from '../../../shared/basics/text.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { confirm } from '../../components/confirm.tsx'
import { useAction } from '../../components/use-action.ts'
import { currentVisit } from '../../shell/hash-location.ts'
import { isConnected, type ListedHomeserver } from './store.ts'

interface Props extends Pick<ButtonProps, 'variant'> {
  homeserver: ListedHomeserver
  servers: readonly string[]
  children: string
  /** Not called if the user has left the screen. */
  onDone?: () => void
}

/** Resets destinations, after a confirmation that gives their number. The task list has the progress and the Stop. */
export function ResetButton({ homeserver, servers, variant, children, onDone }: Props) {
  const tasks = useCommand('tasks.list', null).data ?? []
  const isRunning = tasks.some((task) => task.kind === 'reset' && task.homeserverId === homeserver.id)
  const reset = useAction(async () => {
    const visit = currentVisit()
    const message = `${printable(homeserver.serverName)} stops backing off from ${listFirstFew(servers)}, and sends the undelivered messages. If a destination is still down, its backoff starts again at the shortest interval.`
    if (!(await confirm({ title: `Reset ${plural(servers.length, 'destination')}?`, message, action: 'Reset' }))) return
    await call('homeservers.reset', { id: homeserver.id, servers: [...servers] })
    if (!visit.aborted) onDone?.()
  })

  return (
    <Button
      size="xs"
      variant={variant}
      leftSection={<RotateCcw size={13} aria-hidden />}
      disabled={servers.length === 0 || isRunning || !isConnected(homeserver)}
      onClick={() => reset.run()}
    >
      {isRunning ? 'Resetting…' : children}
    </Button>
  )
}
