import { expect, it } from 'vitest'
import { describeOutboundFailures } from '../../../shared/homeserver/outbound-result.ts'

const broken = (server, reason, detail, cause = 'outbound.unreachable') => ({
  server,
  status: 'broken',
  cause,
  reason,
  detail,
})

it('groups outbound failures by their reason, whatever their wording', () => {
  const { why, example } = describeOutboundFailures('home.test', [
    broken('a.test', 'failed', 'It failed.'),
    broken('b.test', 'timeout', 'It timed out.'),
    broken('c.test', 'timeout', 'The same in other words.'),
  ])
  expect(example).toBe('b.test')
  expect(why).toMatch(/^For 2\b[^:]*: It timed out\. For 1\b[^:]*: It failed\./)
})

it('groups stored failures that have no reason by their cause', () => {
  const { example } = describeOutboundFailures('home.test', [
    broken('a.test', undefined, 'One.'),
    broken('b.test', undefined, 'Two.', 'http.challenge'),
    broken('c.test', undefined, 'Three.', 'http.challenge'),
  ])
  expect(example).toBe('b.test')
})
