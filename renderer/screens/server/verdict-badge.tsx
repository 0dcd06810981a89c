import type { CheckReport } from '../../../shared/check/report.ts'
import { StateBadge } from '../../components/state-badge.tsx'

interface Props {
  report: Pick<CheckReport, 'verdict' | 'conclusive'>
  /** The verdict is on the link between two servers. */
  isPair?: boolean
  plain?: boolean
}

/** Beside one server's name, "Failing" would blame it for a fault that may be the other's. */
const LINK_LABELS = { ok: 'Link works', warning: 'Link warning', failing: 'Link broken' }

export function VerdictBadge({ report: { verdict, conclusive }, isPair, plain }: Props) {
  if (!conclusive) return <StateBadge state="unknown" label={isPair ? 'Inconclusive' : 'Not checked'} plain={plain} />
  if (isPair) return <StateBadge state={verdict} label={LINK_LABELS[verdict]} plain={plain} />
  // Beside a server's name, "OK" would speak for the way out too.
  return <StateBadge state={verdict === 'ok' ? 'reachable' : verdict} plain={plain} />
}
