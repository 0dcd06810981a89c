import { expect, it } from 'vitest'
import { checkToReport } from '../../../shared/check/report.ts'
import { UNTESTED } from '../../../shared/check/result.ts'
import { blameAdmin } from '../../../shared/findings/finding.ts'
import { toMarkdown } from '../../../shared/report/markdown.ts'

const CHECK = {
  server: 'a.test',
  verdict: 'warning',
  conclusive: true,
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
  endpoints: [],
  changes: null,
  notes: [],
  finishedAt: 1,
}

const markdownOf = (changes) => toMarkdown(checkToReport({ ...CHECK, ...changes }))

it('rates each capability right under the answer, and gives no tick to a route that only answers', () => {
  const [answer, heading, note, list] = markdownOf().split('\n\n')
  expect([answer, heading]).toEqual(['### The answer.', '#### Capabilities'])
  expect(note).toContain('does not show that the feature works')
  expect(list.split('\n').map((line) => line.split('.')[0])).toEqual([
    '- Messages: Route answers',
    '- Joins: Route answers',
    '- ✗ Invites: Broken',
    '- Encryption: Route answers',
    '- ? Media: Unknown',
    '- ? Outbound: Not tested',
  ])
})

it('gives a tick to outbound federation, which a homeserver has really used', () => {
  const capabilities = { ...CHECK.capabilities, media: 'ok', outbound: 'ok' }
  expect(markdownOf({ capabilities })).toMatch(/- Media: Route answers.*\n- ✓ Outbound: OK/)
})

it('does not explain "Route answers" where no route answers', () => {
  expect(markdownOf({ capabilities: { ...UNTESTED, outbound: 'ok' } })).not.toContain('Route answers')
})

it('says how far the check went, without a flag, since the window copies it too', () => {
  expect(markdownOf()).toContain('Large uploads and content filters were not tested.')
  expect(markdownOf()).not.toContain('--')
  expect(markdownOf({ verdict: 'failing' })).not.toContain('Large uploads')
  expect(markdownOf({ depth: 'thorough' })).toContain('This was a thorough check')
  expect(markdownOf({ depth: 'thorough' })).not.toContain('filters were not tested')
})

it('lists nothing as working or broken where nothing was sent', () => {
  expect(markdownOf({ verdict: 'failing', steps: [] })).not.toContain('Capabilities')
})

const expired = {
  code: 'tls.expired',
  severity: 'error',
  stage: 'tls',
  title: 'Certificate expired',
  remedy: { snippets: [] },
  blame: blameAdmin('a.test'),
}
const failing = { ...CHECK, verdict: 'failing', findings: [expired] }

it('does not repeat a finding that the test between two servers shows', () => {
  expect(checkToReport(failing).findings).toMatchObject([{ code: 'tls.expired', conclusive: true }])
  expect(checkToReport(failing, { within: { checks: [failing], findings: [expired] } }).findings).toEqual([])
})

it('makes a remark of a failure that a homeserver contradicts', () => {
  const within = { checks: [{ ...failing, conclusive: false }], findings: [] }
  expect(checkToReport(failing, { within })).toMatchObject({
    findings: [],
    blocks: [{ id: 'remarks', items: [{ finding: { code: 'tls.expired', conclusive: false } }] }],
  })
})
