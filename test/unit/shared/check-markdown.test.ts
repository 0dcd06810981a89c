import { expect, it } from 'vitest'
import { checkMarkdown } from '../../../shared/check/markdown.ts'

const REPORT = {
  server: 'a.test',
  verdict: 'warning',
  summary: 'The answer.',
  capabilities: {
    messages: 'ok',
    joins: 'ok',
    invites: 'broken',
    encryption: 'ok',
    media: 'unknown',
    outbound: 'unknown',
  },
  depth: 'check',
  findings: [],
  steps: [{ name: 'send', subject: '127.0.0.2:8448', status: 'ok', detail: '', startedAt: 0, finishedAt: 1 }],
  software: null,
  changes: null,
  notes: [],
  finishedAt: 1,
}

it('says what works, right under the answer, with a mark and a word', () => {
  const [answer, heading, list] = checkMarkdown(REPORT).split('\n\n')
  expect([answer, heading]).toEqual(['### The answer.', '#### What works'])
  expect(list.split('\n').map((line) => line.split('.')[0])).toEqual([
    '- ✓ Messages: OK',
    '- ✓ Joins: OK',
    '- ✗ Invites: Broken',
    '- ✓ Encryption: OK',
    '- ? Media: Unknown',
    '- ? Outbound: Not tested',
  ])
})

it('says how far the check went, without a flag, since the window copies it too', () => {
  expect(checkMarkdown(REPORT)).toContain('Large uploads and content filters were not tested.')
  expect(checkMarkdown(REPORT)).not.toContain('--')
  expect(checkMarkdown({ ...REPORT, verdict: 'failing' })).not.toContain('Large uploads')
  const thorough = checkMarkdown({ ...REPORT, depth: 'thorough' })
  expect(thorough).toContain('This was a thorough check')
  expect(thorough).not.toContain('filters were not tested')
})

it('lists nothing as working or broken where nothing was sent', () => {
  expect(checkMarkdown({ ...REPORT, verdict: 'failing', steps: [] })).not.toContain('What works')
})
