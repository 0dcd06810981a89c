import { VERSION } from '../app/version.ts'
import { formatCount, printable } from '../basics/text.ts'
import { evidenceText } from '../findings/evidence.ts'
import {
  headingOf,
  MARKS,
  NOT_TESTED,
  type Block,
  type Report,
  type ReportFinding,
  type ItemStatus,
  type Table,
} from './report.ts'

/** A report for pasting into a support room. Its readers cannot take the user's actions, so those are left out. */
export function toMarkdown({ headline, detail, overview, findings, blocks, untested, testedAt }: Report): string {
  const parts = [
    `### ${escapeMarkdown(headline)}`,
    escapeMarkdown(detail ?? ''),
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

const bullets = (items: string[]) => items.map((item) => `- ${escapeMarkdown(item)}`).join('\n')

/** The mark for `info` is a bullet, which a list already has. */
const markOf = (status?: ItemStatus) => (status && status !== 'info' ? `${MARKS[status]} ` : '')

/** A list, since Matrix clients do not render Markdown's tables. */
function tableLines({ columns, rows, omitted = 0 }: Table): string[] {
  const lines = rows.map(({ status, cells }) => {
    const named = cells.map((cell, index) => {
      const column = columns[index]
      const header = (index > 0 || column?.isNumber) && column?.header
      return cell && header ? `${header}: ${cell}` : cell
    })
    return `${markOf(status)}${named.filter(Boolean).join(' · ')}`
  })
  return omitted > 0 ? [...lines, `and ${formatCount(omitted)} more`] : lines
}

function bodyOf(block: Block): string {
  switch (block.kind) {
    case 'checklist':
      return bullets(
        block.items.map(({ status, label, value, detail, evidence }) =>
          [`${markOf(status)}${label}: ${value}`, detail, evidence].filter(Boolean).join('. '),
        ),
      )
    case 'table':
      return bullets(tableLines(block))
    case 'text':
      return bullets(block.paragraphs)
    case 'snippet':
      return fencedCode(block.text)
    case 'findings':
      return block.items.map(({ line, finding }) => `- ${escapeMarkdown(line)} (\`${finding.code}\`)`).join('\n')
  }
}

const blockParts = (block: Block) => [
  `#### ${escapeMarkdown(block.title)}`,
  escapeMarkdown(block.note ?? ''),
  bodyOf(block),
]

function findingParts(finding: ReportFinding): string[] {
  const { code, message, evidence, remedy } = finding
  return [
    `#### ${escapeMarkdown(headingOf(finding))} (\`${code}\`)`,
    escapeMarkdown(message),
    evidence.length > 0 ? fencedCode(evidenceText(evidence)) : '',
    `**Fix.** ${escapeMarkdown(remedy.advice)}`,
    ...remedy.snippets.flatMap((snippet) => [`${escapeMarkdown(snippet.label)}:`, fencedCode(snippet.code)]),
    escapeMarkdown(remedy.delay ?? ''),
  ]
}

/** In a Matrix room, "@room" notifies everyone. */
export const withoutMentions = (text: string) => text.replace(/@(?=room)/gi, '@\u2060')

/** Escapes text so that it has no emphasis, link, image, HTML, or mention of a whole room. */
export function escapeMarkdown(text: string): string {
  return withoutMentions(
    printable(text)
      .replace(/[\\`*_[\]<>&|~$]|:(?=\/\/)|(?<=www)\./gi, '\\$&')
      .replace(/^[#+=-]|(?<=^\d+)[.)](?= |$)/, '\\$&'),
  )
}

/** The fence is longer than any run of backticks inside, so nothing can close it early. */
function fencedCode(text: string): string {
  const fence = '`'.repeat(Math.max(2, ...Array.from(text.matchAll(/`+/g), ([run]) => run.length)) + 1)
  return [fence, ...text.split('\n').map((line) => withoutMentions(printable(line))), fence].join('\n')
}
