import { Button, Group, Progress, Stack } from '@mantine/core'
import { useMemo, useState } from 'react'
import { Link } from 'wouter'
import { formatCount, plural, printable } from '../../../shared/basics/text.ts'
import type { Reach } from '../../../shared/homeserver/reach.ts'
import {
  groupByCause,
  TRIAGE_HOLDS_MS,
  triageHeadline,
  withReaches,
  worthResetting,
  type TriageGroup,
} from '../../../shared/homeserver/triage.ts'
import type { SweepReport } from '../../../shared/sweep/sweep.ts'
import { HorizontalBars } from '../../charts/horizontal-bars.tsx'
import { Callout } from '../../components/callout.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { stateFill } from '../../components/states.ts'
import { SweepNotices } from '../../components/sweep-notices.tsx'
import { useCommand } from '../../hooks/use-command.ts'
import { useNow } from '../../hooks/use-now.ts'
import { sweepPath } from '../sweeps/paths.ts'
import { useSweep } from '../sweeps/use-sweep.ts'
import { BeyondReach } from './beyond-reach.tsx'
import { Since } from './cells.tsx'
import { ResetButton } from './reset-button.tsx'
import type { View } from './store.ts'
import { TriageButton } from './triage-button.tsx'
import { TriageTable } from './triage-table.tsx'
import classes from './homeserver.module.css'

const NOT_ASKED: Reach[] = []

interface Props extends View {
  sweepId: number
}

export function TriageResults(props: Props) {
  const query = useSweep(props.sweepId)
  return <Loaded query={query}>{(report) => <Report {...props} report={report} />}</Loaded>
}

function Report({ homeserver, snapshot, report }: Props & { report: SweepReport }) {
  const { sweep } = report
  const asked = useCommand('homeservers.reach', { id: homeserver.id })
  const reaches = asked.data?.sweepId === sweep.id ? asked.data.reaches : NOT_ASKED
  const isAsking = asked.isPending || reaches === null
  const destinations = useMemo(() => withReaches(report.destinations, reaches ?? []), [report.destinations, reaches])
  const [chosen, setChosen] = useState<string | null>(null)
  const groups = useMemo(() => groupByCause(destinations), [destinations])
  const group = groups.find(({ key }) => key === chosen) ?? groups[0]
  const resets = useMemo(
    () => snapshot.resets.filter(({ at }) => at >= sweep.startedAt),
    [snapshot.resets, sweep.startedAt],
  )
  const [keys, setKeys] = useState<ReadonlySet<string>>(new Set())
  // What is reset is always what is on show.
  const selected = group?.destinations.map(({ server }) => server).filter((server) => keys.has(server)) ?? []
  const isOld = useNow() - (sweep.finishedAt ?? sweep.startedAt) > TRIAGE_HOLDS_MS
  const toReset = useMemo(
    () => (isOld || isAsking ? [] : worthResetting(destinations, snapshot.destinations, resets)),
    [isOld, isAsking, destinations, snapshot.destinations, resets],
  )

  function labelOf({ key, label }: TriageGroup): string {
    if (key === 'reachable' && isOld) return 'Answered then'
    return key === 'not-tried' && sweep.status === 'running' ? 'No result yet' : label
  }
  function remark(): string {
    if (isAsking) return `Asking ${printable(homeserver.serverName)} whether it reaches them too…`
    return isOld ? 'Triage again to see who answers now.' : 'The others keep their backoff.'
  }
  const tried = sweep.total - sweep.counts['not-tried']
  const actions = (
    <Group gap="xs" wrap="nowrap">
      {sweep.status !== 'running' && !isAsking && (
        <TriageButton {...{ homeserver, snapshot }} label="Triage again" variant={isOld ? 'filled' : 'default'} />
      )}
      {(selected.length > 0 || toReset.length > 0) && (
        <ResetButton
          homeserver={homeserver}
          servers={selected.length > 0 ? selected : toReset}
          onDone={() => setKeys(new Set())}
        >
          {selected.length > 0
            ? `Reset ${formatCount(selected.length)} selected…`
            : `Reset the ${formatCount(toReset.length)} answering…`}
        </ResetButton>
      )}
    </Group>
  )
  const openSweep = (
    <Button component={Link} href={sweepPath(sweep)} size="compact-xs" variant="subtle">
      Open as a sweep
    </Button>
  )

  return (
    <Stack gap={12}>
      <Callout state={sweep.status === 'running' ? 'running' : 'info'} title={triageHeadline(sweep)} action={actions}>
        {sweep.status === 'running' ? (
          <Progress mt={6} value={(100 * tried) / sweep.total} aria-label="Destinations tried" />
        ) : (
          <>
            {printable(sweep.name)}. Tried from this computer <Since at={sweep.startedAt} />. {remark()}
          </>
        )}
      </Callout>
      {reaches && !isOld && <BeyondReach homeserver={homeserver} reaches={reaches} />}
      <SweepNotices report={report} />
      <div className={classes.split}>
        <Panel title="By cause" actions={openSweep}>
          <div className={classes.causes}>
            <HorizontalBars
              label="Destinations by cause"
              bars={groups.map((one) => ({
                id: one.key,
                label: labelOf(one),
                value: one.destinations.length,
                color: stateFill(one.outcome),
              }))}
              selected={group?.key}
              onSelect={setChosen}
            />
          </div>
        </Panel>
        {group && (
          <Panel title={labelOf(group)} hint={plural(group.destinations.length, 'destination')} flush>
            <TriageTable
              {...{ homeserver, snapshot, resets }}
              label={labelOf(group)}
              tried={group.destinations}
              selection={{ keys, onChange: setKeys }}
            />
          </Panel>
        )}
      </div>
    </Stack>
  )
}
