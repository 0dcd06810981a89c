import { formatCount, plural } from '../basics/text.ts'
import { titleInLog, type StoredCode } from '../findings/codes.ts'
import { asClause, type Blame } from '../findings/finding.ts'
import type { LoggedDestination, LogSummary, LoggedFinding } from '../inputs/reading.ts'
import type { SweepTarget } from '../sweep/sweep.ts'

/** Synapse's last retry interval is the hint. */
export function targetsOfLog(destinations: readonly LoggedDestination[]): SweepTarget[] {
  return destinations.map(({ server, retryIntervalMs }) => ({ server, hintMs: retryIntervalMs ?? 0 }))
}

export function loggedCauseLabel(cause: StoredCode | null): string {
  return cause === null ? 'Other error' : titleInLog(cause)
}

/** Why a destination is in the summary. One that was only held back failed before the log begins. */
export function troubleOf({ failures, cause }: LoggedDestination): string {
  return failures === 0 ? 'Held back by an earlier failure' : loggedCauseLabel(cause)
}

const SIDES: Partial<Record<Blame['who'], string>> = { 'own-admin': 'this server', 'other-admins': 'their side' }

function verdictOn(findings: readonly LoggedFinding[]): string {
  const [first] = findings
  if (!first || findings.every(({ isOver }) => isOver)) return 'What failed here works again.'
  const label = asClause(first.title)
  if (first.severity !== 'error') return `Only warnings: ${label}.`
  if (first.blame.who === 'own-admin')
    return `${first.blame.isCertain ? 'This' : 'Probably this'} server is at fault: ${label}.`
  const errors = findings.filter(({ severity }) => severity === 'error')
  if (errors.some(({ blame }) => !(blame.who in SIDES)))
    return errors.length === 1 ? `${first.title}.` : `${first.title}, and ${plural(errors.length - 1, 'more fault')}.`
  const [only = 'another server', ...more] = new Set(errors.flatMap(({ servers }) => servers))
  const where = `${errors.some(({ blame }) => blame.isCertain) ? '' : 'probably '}at ${more.length > 0 ? 'other servers' : only}`
  return errors.length === 1 ? `The fault is ${where}: ${label}.` : `The faults are ${where}.`
}

/** Whose fault it is, and then how the destinations fare. */
export function logHeadline({ lines, failures, destinations, findings }: LogSummary): string {
  if (findings.length === 0) return `No federation failures in ${plural(lines, 'line')}.`
  if (failures === 0) return verdictOn(findings)
  const failing = destinations.filter(({ state }) => state === 'failing').length
  const ending = failing === 0 ? 'None is' : `${formatCount(failing)} ${failing === 1 ? 'is' : 'are'}`
  return `${verdictOn(findings)} ${plural(failures, 'failure')} at ${plural(destinations.length, 'destination')}. ${ending} still failing where the log ends.`
}

/** "Read 1,200 lines of the log of example.org, in 3 files, from … to …." */
export function describeReading(
  { lines, files, server, from, to }: LogSummary,
  timeOf: (at: number) => string,
): string {
  const parts = [
    `Read ${plural(lines, 'line')} of ${server === null ? 'a Synapse log' : `the Synapse log of ${server}`}`,
    files > 1 && `in ${plural(files, 'file')}`,
    from !== null &&
      to !== null &&
      (timeOf(from) === timeOf(to) ? `at ${timeOf(to)}` : `from ${timeOf(from)} to ${timeOf(to)}`),
  ]
  return `${parts.filter(Boolean).join(', ')}.`
}

/** "12 times, with 3 servers". */
export const howOften = ({ count, servers }: LoggedFinding) =>
  `${['once', 'twice'][count - 1] ?? `${formatCount(count)} times`}${servers.length > 1 ? `, with ${plural(servers.length, 'server')}` : ''}`

/** The side in brief; empty where it is not known. */
export function whoseFault({ blame }: LoggedFinding): string {
  const side = SIDES[blame.who]
  return side ? `${blame.isCertain ? '' : 'probably '}${side}` : ''
}
