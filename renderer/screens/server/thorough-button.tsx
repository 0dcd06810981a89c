import { Button, List, Stack, Text } from '@mantine/core'
import { THOROUGH_RISK, THOROUGH_SENDS } from '../../../shared/check/depth.ts'
import { Callout } from '../../components/callout.tsx'
import { confirm } from '../../components/confirm.tsx'

function WhatIsSent({ server }: { server: string }) {
  return (
    <Stack gap="sm">
      <Text size="sm">
        Besides an ordinary check, Fedlens will send these to <b>{server}</b>:
      </Text>
      <List size="sm" spacing={4}>
        {THOROUGH_SENDS.map((sentence) => (
          <List.Item key={sentence}>{sentence}</List.Item>
        ))}
      </List>
      <Callout state="warning">{THOROUGH_RISK}</Callout>
    </Stack>
  )
}

/** The window's only way to a thorough check. It asks every time. */
export function ThoroughButton({ server, onAgreed }: { server: string; onAgreed: () => void }) {
  async function askThenCheck(): Promise<void> {
    const message = <WhatIsSent server={server} />
    if (await confirm({ title: 'Check thoroughly?', message, action: 'Send and check' })) onAgreed()
  }
  return (
    <Button variant="default" size="xs" onClick={() => void askThenCheck()}>
      Check thoroughly…
    </Button>
  )
}
