import { expect, test } from 'vitest'
import { phaseNote } from '../../../renderer/screens/watch/looks.ts'

const noteFor = (cause) => phaseNote({ state: 'initial', failure: { cause }, failures: 1, mayRetryNow: true })

test.each(['connect.refused', 'http.bad-gateway', 'dns.failure'])('a first %s is called temporary', (cause) => {
  expect(noteFor(cause)).toContain('probably temporary')
})

test.each(['tls.expired', 'well-known.invalid', 'proxy.blocks-put'])('%s is said to need a repair', (cause) => {
  expect(noteFor(cause)).toContain('until an admin fixes it')
  expect(noteFor(cause)).not.toContain('temporary')
})
