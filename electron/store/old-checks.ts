import { UNTESTED } from '../../shared/check/capabilities.ts'
import type { CheckReport } from '../../shared/check/report.ts'

/** Version 0.1.0 stored neither capabilities nor a depth. */
export type StoredReport = CheckReport | Omit<CheckReport, 'capabilities' | 'depth'>

/** Version 0.1.0 said that a server "can federate", even that nothing was wrong, having tested only part of the way in. */
export function withoutOldClaim(summary: string): string {
  return summary
    .replace(/^(\S+) can federate, and nothing is wrong with it\.$/, 'Other servers could reach $1.')
    .replace(/^(\S+) can federate, with /, 'Other servers could reach $1, with ')
}

export function upToDate(stored: StoredReport): CheckReport {
  if ('capabilities' in stored) return stored
  const summary = withoutOldClaim(stored.summary)
  return {
    ...stored,
    summary: stored.verdict === 'failing' ? summary : `${summary} Check again to see what works.`,
    capabilities: UNTESTED,
    depth: 'check',
  }
}
