import { Button, Group } from '@mantine/core'
import { Link } from 'wouter'
import { DEMO_CHECKS } from '../../../shared/check/demo-servers.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { Panel } from '../../components/panel.tsx'
import { serverPath } from '../../components/server-link.tsx'

export function DemoChecks() {
  return (
    <Panel title="Try a check on the demo" hint="Each is a server in the built-in lab.">
      <Group gap={6}>
        {DEMO_CHECKS.map(({ server, code }) => (
          <Button
            key={server}
            component={Link}
            href={serverPath(server, { realm: 'demo', check: true })}
            size="xs"
            variant="default"
          >
            {code ? titleOfCode(code) : 'A server in order'}
          </Button>
        ))}
      </Group>
    </Panel>
  )
}
