import { Badge, Button, SegmentedControl, Table } from '@mantine/core'
import { Download } from 'lucide-react'
import { useEffect, type ReactNode } from 'react'
import { formatCount } from '../../../shared/basics/text.ts'
import { call } from '../../api/client.ts'
import type { CommandQuery } from '../../api/queries.ts'
import { download } from '../../components/download.ts'
import { Swatch } from '../../components/legend.tsx'
import { Page, Summary } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { ErrorState, LoadingState } from '../../components/placeholders.tsx'
import { navigate } from '../../shell/hash-location.ts'
import classes from './simulator.module.css'

const SCENARIOS = [
  { value: 'outage', label: 'Outage' },
  { value: 'join', label: 'Join' },
]

interface Props<Result> {
  scenario: 'outage' | 'join'
  /** Shown until there is a headline. */
  prompt: string
  detail: string
  query: CommandQuery<Result>
  headline: (result: Result) => string
  form: ReactNode
  children: (result: Result) => ReactNode
}

export function ScenarioPage<Result>({ scenario, prompt, detail, query, headline, form, children }: Props<Result>) {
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
      answer={<span aria-live="polite">{data ? <Summary text={headline(data)} /> : prompt}</span>}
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

interface MilestoneTableProps {
  /** The headings of the first and the last column. */
  subject: string
  counted: string
  rows: readonly { label: string; color: string; times: readonly string[]; count: number }[]
}

export function MilestoneTable({ subject, counted, rows }: MilestoneTableProps) {
  return (
    <Table className={classes.table} horizontalSpacing={5} verticalSpacing={6}>
      <Table.Thead>
        <Table.Tr>
          {[subject, '50%', '90%', '99%', 'All', counted].map((heading) => (
            <Table.Th key={heading} scope="col">
              {heading}
            </Table.Th>
          ))}
        </Table.Tr>
      </Table.Thead>
      <Table.Tbody>
        {rows.map(({ label, color, times, count }) => (
          <Table.Tr key={label}>
            <Table.Th scope="row">
              <span className={classes.series}>
                <Swatch color={color} />
                {label}
              </span>
            </Table.Th>
            {times.map((time, column) => (
              <Table.Td key={column}>{time}</Table.Td>
            ))}
            <Table.Td>{formatCount(count)}</Table.Td>
          </Table.Tr>
        ))}
      </Table.Tbody>
    </Table>
  )
}
