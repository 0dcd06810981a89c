import { Stack } from '@mantine/core'
import type { ReactNode } from 'react'
import { Callout } from '../../components/callout.tsx'
import { CodeBlock } from '../../components/copy.tsx'

/** Why the admin API cannot be used. A message's second line is a command to run. */
export function Problem({ title, message, action }: { title: ReactNode; message: string; action?: ReactNode }) {
  const [text, command] = message.split('\n')
  return (
    <Callout state="error" title={title} action={action}>
      <Stack gap="xs" style={{ overflowWrap: 'anywhere' }}>
        {text}
        {command && <CodeBlock code={command} />}
      </Stack>
    </Callout>
  )
}
