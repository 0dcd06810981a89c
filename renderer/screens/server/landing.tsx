import { Group } from '@mantine/core'
import { History } from 'lucide-react'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { DemoLabel } from '../../components/state-badge.tsx'
import { useCommand } from '../../hooks/use-command.ts'
import { CheckForm } from '../start/check-form.tsx'
import { DemoPairs } from './between/demo-pairs.tsx'
import { DemoChecks } from './demo-checks.tsx'
import { ResultRow } from './result-row.tsx'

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
