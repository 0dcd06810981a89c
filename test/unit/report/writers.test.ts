import { createElement } from 'react'
import { renderToStaticMarkup } from 'react-dom/server'
import Markdown from 'react-markdown'
import { describe, expect, it } from 'vitest'
import { printReport } from '../../../electron/cli/print-report.ts'
import { NO_FLAGS } from '../../../shared/report/command.ts'
import { toMarkdown } from '../../../shared/report/markdown.ts'
import { linesPrintedBy } from '../../support/terminal.ts'

const action = { command: 'check', server: 'a.test' }

/** A report with every kind of block, in which `text()` gives each string. */
function reportOf(text) {
  const head = (id) => ({ id, title: text(), note: text() })
  const finding = {
    code: 'tls.expired',
    severity: 'error',
    conclusive: true,
    title: text(),
    aside: text(),
    message: text(),
    evidence: [{ kind: 'text', text: text() }],
    remedy: { advice: text(), snippets: [{ label: text(), code: text() }], delay: text() },
    next: action,
  }
  return {
    verdict: 'failing',
    conclusive: true,
    headline: text(),
    detail: text(),
    overview: [
      { kind: 'checklist', ...head('a'), items: [{ status: 'ok', label: text(), value: text(), detail: text() }] },
    ],
    findings: [finding],
    blocks: [
      {
        kind: 'table',
        ...head('b'),
        columns: [{ header: '' }, { header: text() }],
        rows: [{ cells: [text(), text()] }],
      },
      { kind: 'text', ...head('c'), paragraphs: [text()] },
      { kind: 'snippet', ...head('d'), text: text(), noun: 'link' },
      { kind: 'findings', ...head('e'), items: [{ line: text(), finding }] },
    ],
    next: [],
    untested: [{ text: text(), action }],
    testedAt: 0,
  }
}

const inTerminal = (report) => linesPrintedBy(() => printReport(report, NO_FLAGS)).join('\n')

describe.each([
  ['the terminal', inTerminal],
  ['Markdown', toMarkdown],
])('%s', (_name, write) => {
  it('leaves out no text of a report', () => {
    const texts = []
    const written = write(reportOf(() => texts[texts.push(`text${texts.length}x`) - 1]))
    expect(texts.filter((text) => !written.includes(text))).toEqual([])
  })

  it('spells out control and direction characters', () => {
    const written = write(reportOf(() => '\u001b[2J\u009b\r\u202e'))
    expect(written).toContain('u001b')
    expect(written).not.toMatch(/[^\P{Cc}\n]|\u202e/u)
  })

  it('does not call what cannot be told an error', () => {
    const report = reportOf(() => 'text')
    const written = write({ ...report, findings: [{ ...report.findings[0], conclusive: false }] })
    expect(written).toContain('Cannot tell from here: text')
    expect(written).not.toContain('Error')
  })
})

it.each([
  '<img src=x> **bold** [link](https://evil.test) www.evil.test @room',
  '```\n# heading\n```',
  '> quote',
  '1. item',
])('untrusted text %j adds no element to Markdown', (hostile) => {
  const html = (text) => renderToStaticMarkup(createElement(Markdown, null, toMarkdown(reportOf(() => text))))
  expect(html(hostile).match(/<\w+/g)).toEqual(html('text').match(/<\w+/g))
  expect(html(hostile)).not.toContain('@room')
})
