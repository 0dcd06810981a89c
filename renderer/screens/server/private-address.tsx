import { Button, Group, Stack, Text } from '@mantine/core'
import { useState } from 'react'
import type { Viewpoint } from '../../../shared/api/check.ts'
import { printable } from '../../../shared/basics/text.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import { Panel } from '../../components/panel.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { OtherServerForm } from './between/other-server-form.tsx'
import type { Pair } from './between/use-pair.ts'
import { FIRST_PUBLIC_RESOLVER } from './resolver-menu.tsx'

interface Props {
  finding: Finding
  pair: Pair
  onCheck: (viewpoint: Viewpoint) => void
}

/** The ways on from a private address that only this computer may be seeing. */
export function PrivateAddress({ finding, pair, onCheck }: Props) {
  const [isAsking, setAsking] = useState(false)
  const { address, name } = FIRST_PUBLIC_RESOLVER
  return (
    <Panel title={finding.title} hint={<StateBadge state="unknown" label="Cannot tell from here" />}>
      <Stack gap={10}>
        <Text size="sm">{printable(finding.message)}</Text>
        <Group gap={8}>
          <Button size="xs" onClick={() => onCheck({ dns: address })}>
            Ask a public resolver ({name})
          </Button>
          <Button size="xs" variant="default" aria-expanded={isAsking} onClick={() => setAsking(!isAsking)}>
            Ask another server…
          </Button>
          <Button size="xs" variant="default" onClick={() => onCheck({ allowPrivate: true })}>
            Allow it once
          </Button>
        </Group>
        {isAsking && (
          <div>
            <OtherServerForm pair={pair} action="Ask" autoFocus />
          </div>
        )}
      </Stack>
    </Panel>
  )
}
