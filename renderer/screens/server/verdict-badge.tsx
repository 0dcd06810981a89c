import { Text } from '@mantine/core'
import type { ReactNode } from 'react'
import type { PastResult } from '../../../shared/between/result.ts'
import type { CheckResult } from '../../../shared/check/result.ts'
import { StateBadge } from '../../components/state-badge.tsx'
import { PastTime } from '../../components/time.tsx'
import classes from './server.module.css'

interface Props {
  report: Pick<CheckResult, 'verdict' | 'conclusive'>
  /** The verdict is on the link between two servers. */
  isPair?: boolean
  plain?: boolean
}

/** Beside one server's name, "Failing" would blame it for a fault that may be the other's. */
const LINK_LABELS = { ok: 'Link works', warning: 'Link warning', failing: 'Link broken' }

export function VerdictBadge({ report: { verdict, conclusive }, isPair, plain }: Props) {
  if (!conclusive) return <StateBadge state="unknown" label={isPair ? 'Inconclusive' : 'Not checked'} plain={plain} />
  if (isPair) return <StateBadge state={verdict} label={LINK_LABELS[verdict]} plain={plain} />
  // Beside a server's name, "OK" would suggest that outbound works too.
  return <StateBadge state={verdict === 'ok' ? 'reachable' : verdict} plain={plain} />
}

interface ResultRowProps {
  result: PastResult
  isPair?: boolean
  /** What the result is about. */
  children?: ReactNode
}

/** An earlier verdict, on one line. */
export function ResultRow({ result, isPair, children }: ResultRowProps) {
  return (
    <div className={classes.recent}>
      <VerdictBadge report={result} isPair={isPair} plain />
      <div>
        {children}
        <Text size="xs" c="dimmed">
          {result.summary}
        </Text>
      </div>
      <Text size="xs" c="dimmed">
        <PastTime at={result.finishedAt} />
      </Text>
    </div>
  )
}
