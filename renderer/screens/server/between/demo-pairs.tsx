import { Button, Group } from '@mantine/core'
import { Link } from 'wouter'
import { DEMO_PAIRS } from '../../../../shared/between/demo-pairs.ts'
import { Panel } from '../../../components/panel.tsx'
import { serverPath } from '../../../components/server-link.tsx'

export function DemoPairs() {
  return (
    <Panel title="Try an outbound test on the demo" hint="Check one of these lab servers, then choose Test outbound.">
      <Group gap={6}>
        {DEMO_PAIRS.map(({ servers: [server] }) => (
          <Button
            key={server}
            component={Link}
            href={serverPath(server, { realm: 'demo', check: true })}
            size="xs"
            variant="default"
          >
            {server}
          </Button>
        ))}
      </Group>
    </Panel>
  )
}
