import { VERSION } from '../app/version.ts'
import { bullets, fenced, inline, section } from '../basics/markdown.ts'
import { findingBlocks, markOf } from '../check/markdown.ts'
import type { PairReport } from './report.ts'
import { BOTH_DIRECTIONS, DIRECTION_LOOKS, problemsIn, remarksOn } from './wording.ts'

/** A report for pasting into a support room. */
export function pairMarkdown(report: PairReport): string {
  const { summary, directions, checks, handover, finishedAt } = report
  const rows = directions.map(({ from, to, status, detail }) => {
    const { state, word } = DIRECTION_LOOKS[status]
    return `${markOf(state)} ${from} → ${to}: ${word}. ${detail}`
  })
  const remarks = remarksOn(report)
  const blocks = [
    `### ${inline(summary)}`,
    `#### ${BOTH_DIRECTIONS}`,
    bullets(rows),
    ...problemsIn(report).flatMap(findingBlocks),
    ...(handover
      ? [`#### For the admin of ${inline(handover.to)}`, inline(handover.contact ?? ''), fenced(handover.message)]
      : []),
    '#### From this computer',
    bullets(checks.map((check) => check.summary)),
    ...section('Notes', remarks),
    `Tested by Fedlens ${VERSION} at ${new Date(finishedAt).toISOString()}`,
  ]
  return `${blocks.filter(Boolean).join('\n\n')}\n`
}
