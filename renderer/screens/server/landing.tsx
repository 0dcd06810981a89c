import { Button, Group, Text } from '@mantine/core'
import { History } from 'lucide-react'
import { Link } from 'wouter'
import { printable } from '../../../shared/basics/text.ts'
import { DEMO_CHECKS } from '../../../shared/check/demo-servers.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import type { BriefStatus } from '../../../shared/status/result.ts'
import { useCommand } from '../../api/queries.ts'
import { STATUS_OPTIONS } from '../../attention/use-statuses.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { ServerLink, serverPath } from '../../components/server-link.tsx'
import { DemoLabel } from '../../components/state-badge.tsx'
import { StatusBadge } from '../../components/status-badge.tsx'
import { PastTime } from '../../components/time.tsx'
import { CheckForm } from '../start/check-form.tsx'
import { DemoPairs } from './between/demo-pairs.tsx'
import classes from './server.module.css'

export function Landing() {
  const recent = useCommand('status.recent', null, STATUS_OPTIONS)
  return (
    <Page title="Any server" narrow>
      <CheckForm />
      <Panel title="Recently checked" flush>
        <Loaded query={recent}>
          {(checks) =>
            checks.length === 0 ? (
              <EmptyState icon={History} title="No checks yet">
                The servers that you check are listed here, each with its status.
              </EmptyState>
            ) : (
              checks.map((status) => <StatusRow key={`${status.realm} ${status.server}`} status={status} />)
            )
          }
        </Loaded>
      </Panel>
      <DemoChecks />
      <DemoPairs />
    </Page>
  )
}

function StatusRow({ status: { server, realm, condition, headline, at } }: { status: BriefStatus }) {
  return (
    <div className={classes.recent}>
      <StatusBadge condition={condition} plain />
      <div>
        <Group gap={8}>
          <ServerLink server={server} realm={realm} />
          {realm === 'demo' && <DemoLabel />}
        </Group>
        <Text size="xs" c="dimmed">
          {printable(headline)}
        </Text>
      </div>
      <Text size="xs" c="dimmed">
        {at !== null && <PastTime at={at} />}
      </Text>
    </div>
  )
}

function DemoChecks() {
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
            {code ? titleOfCode(code) : 'A healthy server'}
          </Button>
        ))}
      </Group>
    </Panel>
  )
}
