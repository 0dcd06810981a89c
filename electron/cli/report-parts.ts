import { markOf } from '../../shared/check/markdown.ts'
import type { PathStop } from '../../shared/check/path.ts'
import type { CheckReport } from '../../shared/check/report.ts'
import { evidenceText } from '../../shared/findings/evidence.ts'
import type { Finding } from '../../shared/findings/finding.ts'
import { print, printParagraph, styled } from './output.ts'

const COLOURS = { ok: 'green', warning: 'yellow', failing: 'red', failed: 'red' } as const

export const mark = (state: PathStop['state']) =>
  styled(state === 'ok' || state === 'warning' || state === 'failed' ? COLOURS[state] : 'dim', markOf(state))

export function heading(text: string): void {
  print()
  print(styled('bold', text))
}

/** Nothing where there are no paragraphs. */
export function printSection(title: string, paragraphs: readonly string[]): void {
  if (paragraphs.length > 0) heading(title)
  for (const text of paragraphs) printParagraph(text)
}

/** What could not be told is not a failure's red. */
export function printSummary({
  verdict,
  conclusive,
  summary,
}: Pick<CheckReport, 'verdict' | 'conclusive' | 'summary'>): void {
  print(styled(conclusive ? COLOURS[verdict] : 'yellow', summary))
}

export function printMarkdown(markdown: string): void {
  for (const line of markdown.trimEnd().split('\n')) print(line)
}

export function printFinding({ severity, title, code, message, evidence, remedy }: Finding, isConclusive = true): void {
  const kind = severity === 'error' ? 'Error' : 'Warning'
  print()
  print(
    isConclusive ? styled(severity === 'error' ? 'red' : 'yellow', `${kind}: ${title}`) : styled('yellow', title),
    styled('dim', `  ${code}`),
  )
  printParagraph(message)
  print()
  for (const line of evidenceText(evidence).split('\n')) print('    ', styled('dim', line))
  print()
  printParagraph(`Fix: ${remedy.advice}`)
  for (const snippet of remedy.snippets) {
    print()
    print('  ', styled('dim', `${snippet.label}:`))
    for (const line of snippet.code.split('\n')) print('    ', styled('cyan', line))
  }
  if (remedy.delay === null) return
  print()
  printParagraph(remedy.delay)
}
