import { VERSION } from '../app/version.ts'
import { fenced, inline } from '../basics/markdown.ts'
import { formatCount } from '../basics/text.ts'
import { evidenceText } from '../findings/evidence.ts'
import { headingOf, MARKS, NOT_TESTED, type Block, type Report, type ReportFinding, type Table } from './report.ts'

const bullets = (items: string[]) => items.map((item) => `- ${inline(item)}`).join('\n')

/** A list, since Matrix clients do not render Markdown's tables. */
function tableLines({ columns, rows, omitted = 0 }: Table): string[] {
  const lines = rows.map(({ status, cells }) => {
    const named = cells.map((cell, index) => {
      const header = index > 0 && columns[index]?.header
      return cell && header ? `${header}: ${cell}` : cell
    })
    return `${status ? `${MARKS[status]} ` : ''}${named.filter(Boolean).join(' · ')}`
  })
  return omitted > 0 ? [...lines, `and ${formatCount(omitted)} more`] : lines
}

function bodyOf(block: Block): string {
  switch (block.kind) {
    case 'checklist':
      return bullets(
        block.items.map(
          ({ status, label, value, detail }) => `${MARKS[status]} ${label}: ${value}${detail ? `. ${detail}` : ''}`,
        ),
      )
    case 'table':
      return bullets(tableLines(block))
    case 'text':
      return bullets(block.paragraphs)
    case 'snippet':
      return fenced(block.text)
    case 'findings':
      return block.items.map(({ line, finding }) => `- ${inline(line)} (\`${finding.code}\`)`).join('\n')
  }
}

const blockParts = (block: Block) => [`#### ${inline(block.title)}`, inline(block.note ?? ''), bodyOf(block)]

function findingParts(finding: ReportFinding): string[] {
  const { code, message, evidence, remedy } = finding
  return [
    `#### ${inline(headingOf(finding))} (\`${code}\`)`,
    inline(message),
    evidence.length > 0 ? fenced(evidenceText(evidence)) : '',
    `**Fix.** ${inline(remedy.advice)}`,
    ...remedy.snippets.flatMap((snippet) => [`${inline(snippet.label)}:`, fenced(snippet.code)]),
    inline(remedy.delay ?? ''),
  ]
}

/** A report for pasting into a support room. Its readers cannot take the user's actions, so those are left out. */
export function toMarkdown({ headline, detail, overview, findings, blocks, untested, testedAt }: Report): string {
  const parts = [
    `### ${inline(headline)}`,
    inline(detail ?? ''),
    ...overview.flatMap(blockParts),
    ...findings.flatMap(findingParts),
    ...blocks.flatMap(blockParts),
    ...(untested.length > 0 ? [`#### ${NOT_TESTED}`, bullets(untested.map(({ text }) => text))] : []),
    testedAt === null
      ? `Written by Fedlens ${VERSION}`
      : `Tested by Fedlens ${VERSION} at ${new Date(testedAt).toISOString()}`,
  ]
  return `${parts.filter(Boolean).join('\n\n')}\n`
}
