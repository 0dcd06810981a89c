import { cpSync } from 'node:fs'
import path from 'node:path'
import { expect, it } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { openAlertStore } from '../../../electron/core/store/alerts.ts'
import { testContext } from '../../support/context.ts'
import { FIXTURES, openFixture } from '../../support/fixture.ts'
import { scratchDir } from '../../support/scratch.ts'

it("opens the alert channels of format 6, and what a homeserver's watch had announced", async () => {
  const dataDir = scratchDir()
  cpSync(path.join(FIXTURES, 'format-6/fedlens.db'), path.join(dataDir, 'fedlens.db'))
  cpSync(path.join(FIXTURES, 'format-6/alert-channel-1.json'), path.join(dataDir, 'alerts/1'))
  const context = testContext({ dataDir })
  expect((await createApi(context)('alerts.list', null)).value.channels).toMatchObject([
    { kind: 'ntfy', place: '127.0.0.1:9', keeping: 'plain', isLocked: false },
    { kind: 'matrix', place: '#alerts:home.test', keeping: 'memory', isLocked: true },
  ])
  for (const recipient of ['app', 'channel 1', 'channel 2'])
    expect(context.use(openAlertStore).of(recipient).get('homeserver 1 stuck held-back b.test')).toBe('')
  expect(await openFixture(6)('watch.alerts')).toMatchObject([{ event: 'held-back', destinations: ['b.test'] }])
})
