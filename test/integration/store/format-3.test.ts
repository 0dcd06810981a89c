import { expect, it } from 'vitest'
import { openFixture } from '../../support/fixture.ts'

it("opens the pair's history and the homeserver's answers of format 3", async () => {
  const ask = openFixture(3)
  expect(
    await ask('between.latest', { server: 'lapsed.example', other: 'friend.example', realm: 'demo' }),
  ).toMatchObject({
    servers: ['friend.example', 'lapsed.example'],
    findings: [{ code: 'tls.expired', blame: { who: 'admin', server: 'lapsed.example' } }],
    history: [{ verdict: 'failing' }],
  })
  expect((await ask('homeservers.reach', { id: 1 })).reaches).toMatchObject([
    { server: 'live.example', status: 'broken' },
  ])
})
