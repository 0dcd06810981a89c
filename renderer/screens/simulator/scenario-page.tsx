import { Badge, Button, SegmentedControl } from '@mantine/core'
import { Download } from 'lucide-react'
import { useEffect, type ReactNode } from 'react'
import { call } from '../../api/client.ts'
import { download } from '../../components/download.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { ErrorState, LoadingState } from '../../components/placeholders.tsx'
import type { Query } from '../../hooks/use-command.ts'
import { navigate } from '../../shell/hash-location.ts'
import classes from './simulator.module.css'

const SCENARIOS = [
  { value: 'outage', label: 'Outage' },
  { value: 'join', label: 'Join' },
]

interface Props<Result> {
  scenario: 'outage' | 'join'
  /** Stands in for the answer until there is one. */
  question: string
  detail: string
  query: Query<Result>
  headline: (result: Result) => string
  form: ReactNode
  children: (result: Result) => ReactNode
}

export function ScenarioPage<Result>({ scenario, question, detail, query, headline, form, children }: Props<Result>) {
  const { data, error } = query
  // A large run takes minutes of the main process, and nobody would see its result.
  useEffect(() => () => void call('simulator.abandon', { scenario }).catch(() => null), [scenario])

  const actions = (
    <>
      <SegmentedControl
        size="xs"
        aria-label="What to simulate"
        data={SCENARIOS}
        value={scenario}
        onChange={(value) => navigate(`/simulator/${value}`)}
      />
      <Button
        variant="default"
        size="xs"
        leftSection={<Download size={14} aria-hidden />}
        disabled={!data}
        onClick={() => download(`simulated-${scenario}.json`, JSON.stringify(data, null, 2), 'application/json')}
      >
        Save JSON
      </Button>
    </>
  )

  return (
    <Page
      title="Simulator"
      badges={<Badge color="gray">Simulated</Badge>}
      actions={actions}
      answer={<span aria-live="polite">{data ? <b>{headline(data)}</b> : question}</span>}
      detail={detail}
    >
      <div className={classes.columns}>
        {form}
        <div className={classes.results}>
          {data ? (
            children(data)
          ) : (
            <Panel>
              {error ? (
                <ErrorState title="This was not simulated" error={error} />
              ) : (
                <LoadingState label="Simulating…" />
              )}
            </Panel>
          )}
        </div>
      </div>
    </Page>
  )
}
