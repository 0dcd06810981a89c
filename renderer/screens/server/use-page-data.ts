import type { PairResult } from '../../../shared/between/result.ts'
import type { CheckResult } from '../../../shared/check/result.ts'
import { isFailing } from '../../../shared/homeserver/destination.ts'
import { useCommand, type CommandQuery } from '../../api/queries.ts'
import { useNow } from '../../components/time.tsx'
import type { ListedHomeserver } from '../homeserver/store.ts'
import { nameOf, usePair, type PairState } from './between/store.ts'
import { useRecords, type DestinationRecord, type LinkedDestination } from './destination/use-record.ts'
import { serverPageStatus, type ServerPageStatus } from './status.ts'
import { useCheck, type CheckRun } from './store.ts'
import type { ServerInRealm } from './subject.ts'

/** All that a server's page draws from. */
export interface ServerPageData {
  check: CheckRun | undefined
  stored: CommandQuery<CheckResult | null>
  /** Null while a check runs. */
  report: CheckResult | null
  pair: PairState
  /** The test of both directions that `report` is part of. */
  pairResult: PairResult | null
  record: DestinationRecord | undefined
  /** The other connected homeservers' records of the server. */
  others: DestinationRecord[]
  /** The homeserver that this server is, where the user has signed in to it. */
  own: ListedHomeserver | undefined
  /** Null until all has been read, because partial data may give a different answer. */
  status: ServerPageStatus | null
}

/** A test is outdated after a reset, or if it passed and the destination has failed since. */
function isOutdated(report: PairResult, record: DestinationRecord | undefined): boolean {
  if (!record) return false
  const { destination, reset } = record
  const hasFailedSince = isFailing(destination) && (destination.failingSince ?? 0) > report.finishedAt
  return (reset?.at ?? 0) > report.finishedAt || (hasFailedSince && report.verdict !== 'failing')
}

/** What the homeserver said in its latest triage, if this attempt was part of that. */
function useTriageReach(record: DestinationRecord | undefined, sweepId: number | null | undefined) {
  const asked = useCommand(
    'homeservers.reach',
    { id: record?.homeserver.id ?? 0 },
    { enabled: record !== undefined },
  ).data
  if (!asked || asked.sweepId !== sweepId) return undefined
  return asked.reaches?.find(({ server }) => server === record?.destination.server)
}

export function useServerPageData(subject: ServerInRealm, origin: LinkedDestination): ServerPageData {
  const { server, realm } = subject
  const now = useNow()
  const check = useCheck(subject)
  const stored = useCommand('check.latest', subject)
  const history = useCommand('history.get', subject)
  const listed = useCommand('homeservers.list', null)
  const pair = usePair(subject, check?.viewpoint)
  const { records, isPending } = useRecords(subject, origin, pair.homeservers)

  const record = records.find(({ homeserver }) => homeserver.id === (origin.homeserverId ?? pair.partner?.id))
  const own = pair.homeservers.find((one) => one.realm === realm && nameOf(one) === server)
  const attempts = history.data?.attempts ?? []
  const triageReach = useTriageReach(record, attempts.at(-1)?.sweepId)

  const fresh =
    check?.kind === 'done' && check.report.finishedAt >= (stored.data?.finishedAt ?? 0) ? check.report : null
  const report = check?.kind === 'running' ? null : (fresh ?? stored.data ?? null)
  const pairReport = pair.report && !isOutdated(pair.report, record) ? pair.report : null
  // The test between two servers overrides the check, unless the check is newer.
  const pairResult = report && pairReport && pairReport.finishedAt >= report.finishedAt ? pairReport : null

  const isRead = !isPending && ![stored, history, listed].some((query) => query.isPending)
  const withReach = record ? { ...record, homeserver: record.homeserver.serverName, reach: triageReach } : null
  const status = isRead
    ? serverPageStatus({
        server,
        now,
        check: report,
        pair: pairResult,
        attempts,
        record: withReach,
        own: own ?? null,
      })
    : null
  return {
    check,
    stored,
    report,
    pair: { ...pair, report: pairReport, leads: status?.next === null },
    pairResult,
    record,
    others: records.filter((one) => one !== record),
    own,
    status,
  }
}
