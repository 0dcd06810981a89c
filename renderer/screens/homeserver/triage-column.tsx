import { useMemo } from 'react'
import { printable } from '../../../shared/basics/text.ts'
import { stillBearsOn, triageLabel, withReaches } from '../../../shared/homeserver/triage.ts'
import type { Destination } from '../../../shared/homeserver/types.ts'
import type { SweepDestination } from '../../../shared/sweep/sweep.ts'
import type { Column } from '../../components/data-table.tsx'
import { StateBadge } from '../../components/state-badge.tsx'
import { formatDateTime } from '../../components/time.tsx'
import { useCommand } from '../../hooks/use-command.ts'
import { Quiet } from './cells.tsx'
import type { ListedHomeserver } from './store.ts'
import classes from './homeserver.module.css'

/** The table outlasts the hour in which a triage says who answers now. */
const labelOf = (tried: SweepDestination) => (tried.outcome === 'reachable' ? 'Answered' : triageLabel(tried))

function Found({ tried }: { tried: SweepDestination | null }) {
  if (!tried) return <Quiet />
  const label = labelOf(tried)
  return (
    <span
      className={classes.cause}
      title={`${label}, ${formatDateTime(tried.finishedAt ?? 0)}\n${printable(tried.detail)}`}
    >
      {tried.outcome === 'reachable' ? <StateBadge plain state="reachable" label={label} /> : label}
    </span>
  )
}

/** What the latest triage found at each destination that is still failing. Null until there has been one. */
export function useTriageColumn({ id, triageSweepId }: ListedHomeserver): Column<Destination> | null {
  const report = useCommand('sweeps.get', { id: triageSweepId ?? 0 }, { enabled: triageSweepId !== null }).data
  const asked = useCommand('homeservers.reach', { id }).data
  return useMemo(() => {
    if (!report) return null
    const reaches = asked?.sweepId === report.sweep.id ? asked.reaches : null
    const results = new Map(withReaches(report.destinations, reaches ?? []).map((tried) => [tried.server, tried]))
    function resultOf(row: Destination): SweepDestination | null {
      const tried = results.get(row.server)
      return tried && stillBearsOn(tried, row) ? tried : null
    }
    function sortKey(row: Destination): string | null {
      const tried = resultOf(row)
      return tried && labelOf(tried)
    }
    return {
      id: 'triage',
      header: 'Last triage',
      width: '1.8fr',
      sortKey,
      cell: (row) => <Found tried={resultOf(row)} />,
    }
  }, [report, asked])
}
