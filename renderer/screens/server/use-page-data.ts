import type { Report } from '../../../shared/report/report.ts'
import { reportOfCheck, reportOfPair } from '../../../shared/status/report.ts'
import type { ServerStatus } from '../../../shared/status/result.ts'
import { useCommand, type CommandQuery } from '../../api/queries.ts'
import { STATUS_OPTIONS } from '../../attention/use-statuses.ts'
import type { ListedHomeserver } from '../homeserver/store.ts'
import { isUnderWay, usePair, type PairState } from './between/store.ts'
import { useRecords, type DestinationRecord, type LinkedDestination } from './destination/use-record.ts'
import { useCheck, type CheckRun } from './store.ts'
import type { ServerInRealm } from './subject.ts'

/** All that a server's page draws from. */
export interface ServerPageData {
  query: CommandQuery<ServerStatus>
  status: ServerStatus | undefined
  /** The page's one primary button. Undefined while a test runs. */
  next: ServerStatus['next'] | undefined
  /** Each is null while its test runs. */
  reports: { check: Report | null; pair: Report | null }
  run: CheckRun | undefined
  pair: PairState
  record: DestinationRecord | undefined
  /** The other connected homeservers' records of the server. */
  others: DestinationRecord[]
  /** The homeserver that this server is, where the user has signed in to it. */
  own: ListedHomeserver | undefined
}

export function useServerPageData(subject: ServerInRealm, origin: LinkedDestination): ServerPageData {
  const run = useCheck(subject)
  const pair = usePair(subject, run?.viewpoint)
  const records = useRecords(subject, origin, pair.homeservers)
  const homeserverId = origin.homeserverId ?? pair.partner?.id
  const input = { ...subject, homeserverId, destination: origin.name }
  const query = useCommand('status.get', input, { ...STATUS_OPTIONS, subject })
  const status = query.data

  const isChecking = run?.kind === 'running'
  const isTesting = isUnderWay(pair.run)
  const record = records.find(({ homeserver }) => homeserver.id === homeserverId)
  return {
    query,
    status,
    next: isChecking || isTesting ? undefined : status?.next,
    reports: {
      check: status && !isChecking ? reportOfCheck(status, isTesting) : null,
      pair: status && !isChecking && !isTesting ? reportOfPair(status) : null,
    },
    run,
    pair: { ...pair, report: status?.pair ?? null },
    record,
    others: records.filter((one) => one !== record),
    own: pair.homeservers.find(({ id }) => id === status?.homeserver?.id),
  }
}
