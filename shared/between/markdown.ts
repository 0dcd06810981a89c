import { VERSION } from '../app/version.ts'
import { bullets, fenced, inline } from '../basics/markdown.ts'
import { findingBlocks, markOf } from '../check/markdown.ts'
import type { PairReport } from './report.ts'
import { BOTH_DIRECTIONS, describeStanding, DIRECTION_LOOKS, messageWithSide } from './wording.ts'

/** A report for pasting into a support room. */
export function pairMarkdown(report: PairReport): string {
  const { summary, directions, findings, checks, standing, handover, notes, startedAt, finishedAt } = report
  const rows = directions.map(({ from, to, status, detail }) => {
    const { state, word } = DIRECTION_LOOKS[status]
    return `${markOf(state)} ${from} → ${to}: ${word}. ${detail}`
  })
  const remarks = [
    ...(standing ? [describeStanding(standing, startedAt)] : []),
    ...findings.filter(({ severity }) => severity === 'info').map(({ message }) => message),
    ...notes,
  ]
  const blocks = [
    `### ${inline(summary)}`,
    `#### ${BOTH_DIRECTIONS}`,
    bullets(rows),
    ...findings
      .filter(({ severity }) => severity !== 'info')
      .flatMap((finding) => findingBlocks({ ...finding, message: messageWithSide(finding) })),
    ...(handover
      ? [`#### For the admin of ${inline(handover.to)}`, inline(handover.contact ?? ''), fenced(handover.message)]
      : []),
    '#### From this computer',
    bullets(checks.map((check) => check.summary)),
    ...(remarks.length > 0 ? ['#### Notes', bullets(remarks)] : []),
    `Tested by Fedlens ${VERSION} at ${new Date(finishedAt).toISOString()}`,
  ]
  return `${blocks.filter(Boolean).join('\n\n')}\n`
}
