import { VERSION } from '../app/version.ts'
import { fenced, inline, section } from '../basics/markdown.ts'
import { formatCount, plural } from '../basics/text.ts'
import { findingBlocks } from '../check/markdown.ts'
import type { RoomReport, RoomServer } from './report.ts'
import {
  BETTER_LINK,
  factsIn,
  NOT_TESTED,
  problemsIn,
  SERVER_LABELS,
  serversHeading,
  serverStateOf,
  titleOf,
  troubledFirst,
} from './wording.ts'

const MAX_SERVERS = 20

function serverLines(report: RoomReport): string[] {
  const lineOf = (row: RoomServer) => {
    const size = row.members === null ? '' : ` (${plural(row.members, 'member')})`
    return `${row.server}${size}: ${SERVER_LABELS[serverStateOf(row, report)]}. ${row.detail}`.trim()
  }
  const more = report.servers.length - MAX_SERVERS
  return [
    ...troubledFirst(report).slice(0, MAX_SERVERS).map(lineOf),
    ...(more > 0 ? [`and ${formatCount(more)} more`] : []),
  ]
}

/** A report for pasting into a support room. */
export function roomMarkdown(report: RoomReport): string {
  const { summary, betterLink, more, notes, finishedAt } = report
  const blocks = [
    `### ${inline(summary)}`,
    `Room: ${inline([titleOf(report), ...factsIn(report)].join(' · '))}`,
    ...(betterLink === null ? [] : [`#### ${BETTER_LINK}`, fenced(betterLink)]),
    ...problemsIn(report).flatMap(findingBlocks),
    ...section(serversHeading(report), serverLines(report)),
    ...section(
      NOT_TESTED,
      more.map(({ adds }) => adds),
    ),
    ...section('Notes', notes),
    `Diagnosed by Fedlens ${VERSION} at ${new Date(finishedAt).toISOString()}`,
  ]
  return `${blocks.filter(Boolean).join('\n\n')}\n`
}
