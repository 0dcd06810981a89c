import { expect, it } from 'vitest'
import { printParagraph, printTable, styled } from '../../../electron/cli/output.ts'
import { linesPrintedBy } from '../../support/terminal.ts'

it('lines up wide characters, emoji and combining marks', () => {
  const names = ['日本語', '🌱', 'cafe\u0301', styled('dim', '✓ → …')]
  expect(linesPrintedBy(() => printTable(names.map((name) => [name, '|'])))).toEqual([
    '  日本語  |',
    '  🌱      |',
    '  cafe\u0301    |',
    '  ✓ → …   |',
  ])
})

it('measures a control character as it is spelled out', () => {
  const rows = ['\u001b', 'a'].map((name) => [name, '|'])
  expect(linesPrintedBy(() => printTable(rows, [0]))).toEqual(['  \\u001b  |', '       a  |'])
})

it('wraps prose by its width on a terminal, and not in a pipe', () => {
  const text = Array(12).fill('日本語').join(' ')
  const half = Array(6).fill('日本語').join(' ')
  expect(linesPrintedBy(() => printParagraph(text), { columns: 50 })).toEqual([`  ${half}`, `  ${half}`])
  expect(linesPrintedBy(() => printParagraph(text))).toEqual([`  ${text}`])
})

it('keeps a long link in one piece', () => {
  const link = `https://matrix.to/#/${'a'.repeat(80)}`
  expect(linesPrintedBy(() => printParagraph(`See ${link}`), { columns: 50 })).toEqual(['  See', `  ${link}`])
})
