import { CONDITIONS, type Condition } from '../../shared/status/result.ts'
import { StateBadge } from './state-badge.tsx'

/** A server's status, in the same word and colour on every screen. */
export function StatusBadge({ condition, plain }: { condition: Condition; plain?: boolean }) {
  return <StateBadge {...CONDITIONS[condition]} plain={plain} />
}
