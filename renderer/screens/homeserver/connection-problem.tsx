import { Stack } from '@mantine/core'
import type { ReactNode } from 'react'
import type { ErrorText } from '../../../shared/basics/errors.ts'
import { Callout } from '../../components/callout.tsx'
import { CodeBlock } from '../../components/copy.tsx'

interface Props {
  state?: 'error' | 'warning'
  title: ReactNode
  problem: ErrorText
  action?: ReactNode
}

/** Why a homeserver cannot be used. */
export function ConnectionProblem({ state = 'error', title, problem: { text, command }, action }: Props) {
  return (
    <Callout state={state} title={title} action={action}>
      <Stack gap="xs" style={{ overflowWrap: 'anywhere' }}>
        {text}
        {command && <CodeBlock code={command} />}
      </Stack>
    </Callout>
  )
}
