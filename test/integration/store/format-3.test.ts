import { expect, it } from 'vitest'
import { openFixture } from '../../support/fixture.ts'

it("opens the pair's history and the homeserver's answers of format 3", async () => {
  const ask = openFixture(3)
  expect((await ask('status.get', { server: 'lapsed.example', realm: 'demo' })).pair).toMatchObject({
    servers: ['friend.example', 'lapsed.example'],
    findings: [{ code: 'tls.expired', blame: { who: 'admin', server: 'lapsed.example' } }],
    history: [{ verdict: 'failing' }],
  })
  expect((await ask('homeservers.reach', { id: 1 })).reaches).toMatchObject([
    { server: 'live.example', status: 'broken' },
  ])
})
