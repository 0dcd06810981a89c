import { evidenceText } from '../findings/evidence.ts'
import type { Finding } from '../findings/finding.ts'
import type { CheckReport } from './report.ts'
import { pathOf, type PathStop } from './path.ts'
import { reachOf, WHAT_WORKS, whatWorks } from './what-works.ts'
import { bullets, fenced, inline, section } from '../basics/markdown.ts'
import { VERSION } from '../app/version.ts'

const MARKS: Record<PathStop['state'], string> = {
  ok: '✓',
  warning: '⚠',
  failed: '✗',
  unknown: '?',
  absent: '–',
  skipped: '–',
  running: '…',
  queued: '…',
}

export const markOf = (state: PathStop['state']) => MARKS[state]

export function findingBlocks({ severity, title, code, message, evidence, remedy }: Finding): string[] {
  return [
    `#### ${severity === 'error' ? 'Error' : 'Warning'}: ${inline(title)} (\`${code}\`)`,
    inline(message),
    fenced(evidenceText(evidence)),
    `**Fix.** ${inline(remedy.advice)}`,
    ...remedy.snippets.flatMap(({ label, code: text }) => [`${inline(label)}:`, fenced(text)]),
    inline(remedy.delay ?? ''),
  ]
}

function whatWorksBlocks(report: CheckReport): string[] {
  const rows = whatWorks(report.capabilities)
  const reach = reachOf(report)
  return [
    `#### ${WHAT_WORKS}`,
    bullets(rows.map(({ state, label, word, about }) => `${markOf(state)} ${label}: ${word}. ${about}.`)),
    reach?.offersThorough ? `${reach.note} A thorough check tests them.` : (reach?.note ?? ''),
  ]
}

/** A report for pasting into a support room. */
export function checkMarkdown(report: CheckReport): string {
  const { server, summary, findings, steps, software, changes, notes, finishedAt } = report
  const path = pathOf(server, steps, findings, report.conclusive).map(
    ({ state, label, detail }) => `${markOf(state)} ${label}: ${detail}`,
  )
  const changed = changes?.items.map(({ subject, before, after }) => `${subject}: ${before} → ${after}`) ?? []
  const remarks = [...findings.filter(({ severity }) => severity === 'info').map(({ message }) => message), ...notes]
  const blocks = [
    `### ${inline(summary)}`,
    ...(steps.length > 0 ? whatWorksBlocks(report) : []),
    '#### Path',
    bullets([...path, ...(software ? [`Software: ${software.name} ${software.version}`] : [])]),
    ...findings.filter(({ severity }) => severity !== 'info').flatMap(findingBlocks),
    ...(changes ? section(`Changed since ${new Date(changes.since).toISOString()}`, changed) : []),
    ...section('Notes', remarks),
    `Checked by Fedlens ${VERSION} at ${new Date(finishedAt).toISOString()}`,
  ]
  return `${blocks.filter(Boolean).join('\n\n')}\n`
}
