import type { CheckReport } from '../../../shared/check/report.ts'
import { StateBadge } from '../../components/state-badge.tsx'

interface Props {
  report: Pick<CheckReport, 'verdict' | 'conclusive'>
  plain?: boolean
}

export function VerdictBadge({ report: { verdict, conclusive }, plain }: Props) {
  if (!conclusive) return <StateBadge state="unknown" label="Not checked" plain={plain} />
  // Beside a server's name, "OK" would speak for the way out too.
  return <StateBadge state={verdict === 'ok' ? 'reachable' : verdict} plain={plain} />
}
