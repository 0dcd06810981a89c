import type { Verdict } from '../check/result.ts'
import type { Action } from '../findings/action.ts'
import type { Finding } from '../findings/finding.ts'

/**
 * A diagnosis as a person reads it. Each feature has one pure function that makes it, and the terminal, Markdown and
 * the window each have one writer. Every string in it may be untrusted, so the writers escape them all.
 */
export interface Report {
  verdict: Verdict
  /** False where the answer is "cannot tell". */
  conclusive: boolean
  headline: string
  /** What was looked at, for a quieter line under the headline. */
  detail: string | null
  /** The blocks to read before the findings. */
  overview: Block[]
  /** Those that are shown in full, root cause first. */
  findings: ReportFinding[]
  blocks: Block[]
  /** What to do about the whole, the best first. A finding has its own `next`. */
  next: Suggestion[]
  untested: Suggestion[]
  /** Null where nothing was sent, as for a log. */
  testedAt: number | null
}

export interface ReportFinding extends Finding {
  /** A few words beside the title, such as "4 times". */
  aside: string | null
  /** False if the cause may be this computer and not the server. */
  conclusive: boolean
}

export function reportFinding(finding: Finding): ReportFinding {
  // A fix that is itself an action would otherwise be offered twice.
  const next = finding.remedy.snippets.some(({ action }) => action) ? null : finding.next
  return { ...finding, next, aside: null, conclusive: true }
}

/** An action, and a sentence that says what it is for. */
export interface Suggestion {
  text: string
  action: Action
}

export type Block = Checklist | Table | Paragraphs | CopyableText | FindingList

interface Titled {
  /** Lets a screen replace the block with its own drawing. */
  id: string
  title: string
  note?: string
}

export interface Checklist extends Titled {
  kind: 'checklist'
  /** `evidence` names the test that gave the value, and its time. */
  items: { status: ItemStatus; label: string; value: string; detail?: string; evidence?: string }[]
}

export interface Table extends Titled {
  kind: 'table'
  /** A header may be empty. */
  columns: { header: string; isNumber?: boolean; isQuiet?: boolean }[]
  rows: { status?: ItemStatus; cells: string[] }[]
  /** How many more rows there are. */
  omitted?: number
  /** The window shows only its title, until it is opened. */
  isFolded?: boolean
}

export interface Paragraphs extends Titled {
  kind: 'text'
  paragraphs: string[]
  /** Set where it must not be missed. */
  severity?: 'info' | 'warning'
}

/** Text whose lines and spaces are kept. */
export interface CopyableText extends Titled {
  kind: 'snippet'
  text: string
  /** What it is, for its button: "link". */
  noun: string
}

/** Lesser findings, a `line` each. The window opens each in full. */
export interface FindingList extends Titled {
  kind: 'findings'
  items: { line: string; finding: ReportFinding }[]
}

export const MARKS = {
  ok: '✓',
  warning: '⚠',
  failed: '✗',
  info: '•',
  unknown: '?',
  absent: '–',
  skipped: '–',
  running: '…',
  queued: '…',
} as const
export type ItemStatus = keyof typeof MARKS

export const NOT_TESTED = 'Not tested'
export const INCONCLUSIVE = 'Cannot tell from here'

/** "Error: Certificate expired (4 times)". */
export function headingOf({ severity, title, aside, conclusive }: ReportFinding): string {
  const kind = { error: 'Error', warning: 'Warning', info: 'Note' }[severity]
  return `${conclusive ? kind : INCONCLUSIVE}: ${title}${aside === null ? '' : ` (${aside})`}`
}

/** No block where there are no paragraphs. */
export const textBlock = (block: Omit<Paragraphs, 'kind'>): Block[] =>
  block.paragraphs.length > 0 ? [{ kind: 'text', ...block }] : []
