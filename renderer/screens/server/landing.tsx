import { Button, Group } from '@mantine/core'
import { History } from 'lucide-react'
import { Link } from 'wouter'
import { DEMO_CHECKS } from '../../../shared/check/demo-servers.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import { useCommand } from '../../api/queries.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { ServerLink, serverPath } from '../../components/server-link.tsx'
import { DemoLabel } from '../../components/state-badge.tsx'
import { CheckForm } from '../start/check-form.tsx'
import { DemoPairs } from './between/demo-pairs.tsx'
import { ResultRow } from './verdict-badge.tsx'

export function Landing() {
  const recent = useCommand('check.recent', null)
  return (
    <Page title="Any server" narrow>
      <CheckForm />
      <Panel title="Recently checked" flush>
        <Loaded query={recent}>
          {(checks) =>
            checks.length === 0 ? (
              <EmptyState icon={History} title="No checks yet">
                The servers that you check are listed here, each with its last verdict.
              </EmptyState>
            ) : (
              checks.map((check) => (
                <ResultRow key={`${check.realm} ${check.server}`} result={check}>
                  <Group gap={8}>
                    <ServerLink server={check.server} realm={check.realm} />
                    {check.realm === 'demo' && <DemoLabel />}
                  </Group>
                </ResultRow>
              ))
            )
          }
        </Loaded>
      </Panel>
      <DemoChecks />
      <DemoPairs />
    </Page>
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
