import { Button, Group, Stack, Text } from '@mantine/core'
import { useState } from 'react'
import { plural, printable } from '../../../shared/basics/text.ts'
import { describeWake, type WakePlan } from '../../../shared/homeserver/wake.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { Panel } from '../../components/panel.tsx'
import { useAction } from '../../components/use-action.ts'
import { navigateAfter } from '../../shell/hash-location.ts'
import { sweepPath } from '../sweeps/paths.ts'
import { askForKey, chosenKeyOf, useChosenKey } from './key-dialog.tsx'
import { isConnected, type HomeserverView } from './store.ts'

export function Wake({ homeserver }: HomeserverView) {
  const { id, realm, serverName } = homeserver
  const inSettings = useCommand('settings.get', null).data?.settings.signingKeyFile
  const keyName = useChosenKey(serverName)?.name ?? inSettings
  const lacksKey = realm === 'own' && keyName === null
  const [planned, setPlanned] = useState<{ plan: WakePlan; keyFile: string | null } | null>(null)

  const prepare = useAction(
    async () => {
      setPlanned(null)
      const keyFile = chosenKeyOf(serverName)?.handle ?? null
      setPlanned({ plan: await call('homeservers.planWake', { id, keyFile }), keyFile })
    },
    { inline: true },
  )
  const wake = useAction((keyFile: string | null) =>
    navigateAfter(call('homeservers.wake', { id, keyFile }), sweepPath),
  )
  const chooseKey = useAction(async () => {
    if (await askForKey({ homeserverId: id, serverName })) prepare.run()
  })

  return (
    <Panel title="Wake other servers after an outage">
      <Stack gap="sm" maw={720} align="stretch">
        <Text size="sm">
          While {printable(serverName)} is down, other servers back off from it, some for up to a week. A wake sends
          each server one signed, empty transaction. That server then clears its backoff and sends its undelivered
          messages.
        </Text>
        {realm === 'own' && keyName && (
          <Text size="sm" c="dimmed" style={{ overflowWrap: 'anywhere' }}>
            Signing key: {printable(keyName)}
          </Text>
        )}
        {prepare.error && <Callout state="error">{prepare.error.message}</Callout>}
        {planned?.plan.checks.map(({ name, passed, message }) => (
          <Callout key={name} state={passed ? 'ok' : 'error'}>
            {printable(message)}
          </Callout>
        ))}
        {planned?.plan.ready && <Text size="sm">{printable(describeWake(planned.plan))}</Text>}
        <Group gap="xs">
          {planned?.plan.ready && (
            <Button loading={wake.pending} onClick={() => wake.run(planned.keyFile)}>
              Wake {plural(planned.plan.destinations, 'destination')}
            </Button>
          )}
          {!lacksKey && (
            <Button
              variant={planned?.plan.ready ? 'default' : 'filled'}
              disabled={!isConnected(homeserver)}
              loading={prepare.pending}
              onClick={() => prepare.run()}
            >
              {planned ? 'Check again' : 'Check the key and the server'}
            </Button>
          )}
          {realm === 'own' && (
            <Button
              variant={lacksKey ? 'filled' : 'default'}
              disabled={!isConnected(homeserver)}
              onClick={() => chooseKey.run()}
            >
              {lacksKey ? 'Choose the signing key…' : 'Choose another key…'}
            </Button>
          )}
        </Group>
      </Stack>
    </Panel>
  )
}
