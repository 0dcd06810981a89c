import { describe, expect, it } from 'vitest'
import { CODES, hasTrait, titleInLog, titleOfCode } from '../../../shared/findings/codes.ts'
import { evidenceText } from '../../../shared/findings/evidence.ts'
import { blameAdmin } from '../../../shared/findings/finding.ts'
import { findingOf, runRules } from '../../../shared/findings/rule.ts'

describe('the catalogue', () => {
  it('gives no two codes the same title', () => {
    const titles = Object.values(CODES).map(({ title }) => title)
    expect(titles.filter((title, index) => titles.indexOf(title) !== index)).toEqual([])
  })

  it("does not call a homeserver down for a code that also covers the homeserver's own 500", () => {
    expect(titleOfCode('http.bad-gateway')).not.toMatch(/down/i)
  })

  it.each(['local.from-the-future', 'constructor'])('shows the unknown code %s, and claims nothing of it', (code) => {
    expect(titleInLog(code)).toMatch(/from the future|constructor/)
    expect(hasTrait(code, 'local')).toBe(false)
  })
})

describe('running rules', () => {
  const found = {
    severity: 'error',
    blame: blameAdmin('a.test'),
    message: 'It failed.',
    evidence: ['Seen.', '', false],
  }

  it('gives the matches in order, and runs no rule beyond those that are taken', () => {
    const asked = []
    const rule = (code, result) => ({ code, find: () => (asked.push(code), result) })
    const [first] = runRules([rule('dns.failure', null), rule('tls.expired', found), rule('http.slow', found)], {})
    expect([first.rule.code, asked]).toEqual(['tls.expired', ['dns.failure', 'tls.expired']])
  })

  it('completes a finding from the catalogue, and leaves out empty evidence', () => {
    const { title, stage, fix } = CODES['tls.expired']
    expect(findingOf('tls.expired', found)).toEqual({
      ...found,
      code: 'tls.expired',
      title,
      stage,
      evidence: [{ kind: 'text', text: 'Seen.' }],
      remedy: { advice: fix, snippets: [], delay: null },
      next: null,
    })
  })
})

it.each([
  [
    { kind: 'response', request: 'GET /', status: 404, headers: { server: 'nginx' }, body: '' },
    'GET /\nHTTP 404\nserver: nginx',
  ],
  [{ kind: 'exchange', request: 'PUT /', answer: '405', note: 'signed' }, 'PUT /\n  → 405 (signed)'],
  [
    { kind: 'dns-record', name: 'a.test', type: 'A', value: '192.0.2.1', result: 'works.' },
    'a.test. A 192.0.2.1: works.',
  ],
  [{ kind: 'keys', source: 'Published', keys: [{ id: 'ed25519:a', key: 'AAAA' }] }, 'Published:\n  ed25519:a AAAA'],
  [{ kind: 'log-line', file: 'hs.log', line: 7, request: 'GET-1', message: 'Failed' }, 'hs.log:7: GET-1 - Failed'],
  [
    { kind: 'setting', source: 'm.room.create', name: 'm.federate', value: 'false' },
    'm.room.create has "m.federate": false',
  ],
])('words the evidence %j', (evidence, text) => {
  expect(evidenceText([evidence])).toBe(text)
})
