import { expect, test } from 'vitest'
import { formatUptime, phaseNote } from '../../../renderer/screens/watch/display.ts'

test('uptime is 100% only without a failure', () => {
  expect([1, 0.99999, 0.29, 0].map(formatUptime)).toEqual(['100%', '99.9%', '29%', '0%'])
})

const noteFor = (cause) => phaseNote({ state: 'initial', failure: { cause }, failures: 1, mayRetryNow: true })

test.each(['connect.refused', 'http.bad-gateway', 'dns.failure'])('a first %s is called temporary', (cause) => {
  expect(noteFor(cause)).toContain('probably temporary')
})

test.each(['tls.expired', 'well-known.invalid', 'proxy.blocks-put'])('%s is said to need a repair', (cause) => {
  expect(noteFor(cause)).toContain('until an admin fixes it')
  expect(noteFor(cause)).not.toContain('temporary')
})
