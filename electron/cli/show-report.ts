import { Option } from 'commander'
import type { Verdict } from '../../shared/check/report.ts'
import { printJson } from './output.ts'
import { printMarkdown } from './report-parts.ts'

const FORMATS = ['text', 'json', 'markdown'] as const

export interface FormatFlags {
  format?: (typeof FORMATS)[number]
  json?: boolean
}

export const formatOption = () => new Option('--format <format>', 'how to print the report').choices(FORMATS)

/** Prints a report as the flags ask. A failing one exits with 1. */
export function showReport<Report extends { verdict: Verdict }>(
  report: Report,
  { format, json }: FormatFlags,
  printText: (report: Report) => void,
  markdownOf: (report: Report) => string,
  jsonOf: (report: Report) => unknown,
): void {
  const printers = {
    text: () => printText(report),
    json: () => printJson(jsonOf(report)),
    markdown: () => printMarkdown(markdownOf(report)),
  }
  printers[format ?? (json ? 'json' : 'text')]()
  if (report.verdict === 'failing') process.exitCode = 1
}
