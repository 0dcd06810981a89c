import { formatRelative } from '../../shared/basics/time.ts'
import type { Handover, PairReport } from '../../shared/between/report.ts'
import { BOTH_DIRECTIONS, describeStanding, DIRECTION_LOOKS, problemsIn } from '../../shared/between/wording.ts'
import { print, printParagraph, printTable, styled } from './output.ts'
import { heading, mark, printFinding, printSection, printSummary } from './report-parts.ts'

const SHOWN_HISTORY = 3

function printHandover({ to, contact, message }: Handover): void {
  heading(`A message for the admin of ${to}`)
  if (contact !== null) printParagraph(contact)
  print()
  for (const line of message.split('\n')) print(line && '    ', line)
}

function offerOf({ reasonFrom, standing }: PairReport): string | null {
  if (reasonFrom === null) return null
  const flags = standing?.homeserver === reasonFrom ? '--yes' : '--homeserver URL --token-file FILE --yes'
  return `The admin of ${reasonFrom} can have it give its own reason: add ${flags}. That resets its backoff for the other server, and may leave a row such as 2130706946:443 among its destinations.`
}

export function printPair(report: PairReport): void {
  const { directions, findings, checks, standing, handover, notes, history, startedAt } = report
  printSummary(report)
  heading(BOTH_DIRECTIONS)
  printTable(
    directions.map(({ from, to, status, detail }) => {
      const { state, word } = DIRECTION_LOOKS[status]
      return [mark(state), `${from} → ${to}`, word, styled('dim', detail)]
    }),
  )
  if (standing) printParagraph(describeStanding(standing, startedAt))
  heading('From this computer')
  for (const { summary } of checks) printParagraph(summary)

  for (const finding of problemsIn(report)) printFinding(finding)
  if (handover) printHandover(handover)

  const infos = findings
    .filter(({ severity }) => severity === 'info')
    .map(({ code, message }) => `${message} (${code})`)
  const remarks = [offerOf(report), ...infos, ...notes].filter((remark) => remark !== null)
  printSection('Notes', remarks)

  if (history.length > 0) heading('Earlier')
  printTable(
    history
      .slice(0, SHOWN_HISTORY)
      .map(({ finishedAt, summary }) => [styled('dim', formatRelative(finishedAt, startedAt)), summary]),
  )
}
