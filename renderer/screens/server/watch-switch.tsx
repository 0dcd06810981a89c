import { Switch } from '@mantine/core'
import { call } from '../../api/client.ts'
import { refresh } from '../../api/queries.ts'
import { useAction } from '../../hooks/use-action.ts'
import { useCommand } from '../../hooks/use-command.ts'

export function WatchSwitch({ server }: { server: string }) {
  const watched = useCommand('watch.status', null).data?.servers
  const change = useAction(async (isWanted: boolean) => {
    await (isWanted ? call('watch.add', { servers: [server] }) : call('watch.remove', { server }))
    await refresh('watch.status')
  })
  return (
    <Switch
      size="xs"
      label="Watch"
      mr={4}
      checked={watched?.some((one) => one.server === server) ?? false}
      onChange={(event) => change.run(event.currentTarget.checked)}
    />
  )
}
