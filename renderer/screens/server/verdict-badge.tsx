import type { CheckReport } from '../../../shared/check/report.ts'
import { StateBadge } from '../../components/state-badge.tsx'

export function VerdictBadge({
  report,
  plain,
}: {
  report: Pick<CheckReport, 'verdict' | 'conclusive'>
  plain?: boolean
}) {
  return report.conclusive ? (
    <StateBadge state={report.verdict} plain={plain} />
  ) : (
    <StateBadge state="unknown" label="Not checked" plain={plain} />
  )
}
