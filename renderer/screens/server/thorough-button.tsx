import { Button, List, Stack, Text } from '@mantine/core'
import { THOROUGH_RISK, THOROUGH_SENDS } from '../../../shared/check/depth.ts'
import { Callout } from '../../components/callout.tsx'
import { confirm } from '../../components/confirm.tsx'
import { startCheck, type Subject } from './store.ts'

function WhatIsSent({ server }: { server: string }) {
  return (
    <Stack gap="sm">
      <Text size="sm">
        Besides an ordinary check, <b>{server}</b> will be sent:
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
export function ThoroughButton({ subject }: { subject: Subject }) {
  async function askThenCheck(): Promise<void> {
    const message = <WhatIsSent server={subject.server} />
    if (await confirm({ title: 'Check thoroughly?', message, action: 'Send and check' }))
      startCheck(subject, { thorough: true })
  }
  return (
    <Button variant="default" size="xs" onClick={() => void askThenCheck()}>
      Check thoroughly…
    </Button>
  )
}
