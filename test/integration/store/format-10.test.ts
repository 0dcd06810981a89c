import { expect, it } from 'vitest'
import { openFixture } from '../../support/fixture.ts'

it("opens a homeserver's requests, and the server that a test was about, from format 10", async () => {
  const ask = openFixture(10)
  expect(await ask('status.get', { server: 'healthy.example', realm: 'demo' })).toMatchObject({
    faults: [{ code: 'outbound.not-reached', peers: ['no-dns.example'] }],
    capabilities: { outbound: { status: 'ok', source: 'homeserver' } },
  })
  expect((await ask('status.get', { server: 'friend.example', realm: 'demo' })).pair.about).toBe('friend.example')
})
