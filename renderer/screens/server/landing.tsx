import { Group, Text } from '@mantine/core'
import { History } from 'lucide-react'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { EmptyState, Loaded } from '../../components/placeholders.tsx'
import { ServerLink } from '../../components/server-link.tsx'
import { DemoLabel } from '../../components/state-badge.tsx'
import { RelativeTime } from '../../components/time.tsx'
import { useQuery } from '../../hooks/use-query.ts'
import { CheckForm } from '../start/check-form.tsx'
import classes from './server.module.css'
import { VerdictBadge } from './verdict-badge.tsx'

export function Landing() {
  const recent = useQuery('check.recent', null)
  return (
    <Page title="Server" narrow>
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
                <div key={`${check.realm} ${check.server}`} className={classes.recent}>
                  <VerdictBadge report={check} plain />
                  <div>
                    <Group gap={8}>
                      <ServerLink server={check.server} realm={check.realm} />
                      {check.realm === 'demo' && <DemoLabel />}
                    </Group>
                    <Text size="xs" c="dimmed">
                      {check.summary}
                    </Text>
                  </div>
                  <Text size="xs" c="dimmed">
                    <RelativeTime at={check.finishedAt} />
                  </Text>
                </div>
              ))
            )
          }
        </Loaded>
      </Panel>
    </Page>
  )
}
