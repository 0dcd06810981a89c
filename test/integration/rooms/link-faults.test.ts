import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { CertificateAuthority } from '../../../electron/features/demo/lab/certificates.ts'
import { readRoom } from '../../../shared/room/reference.ts'
import { roomToReport } from '../../../shared/room/report.ts'
import { primaryStepOf } from '../../../shared/room/status.ts'
import { acquaint } from '../../pairs/truth.ts'
import { openWorld } from '../../pairs/world.ts'
import { resultAt } from '../../rooms/ask.ts'
import { link } from '../../rooms/links.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { summaryOf } from '../../support/synapse-lines.ts'

function otherRoots() {
  const file = path.join(scratchDir(), 'roots.pem')
  writeFileSync(file, new CertificateAuthority().rootPem)
  return file
}

function replaceKey({ signingKeyFile }) {
  const [algorithm, version] = readFileSync(signingKeyFile, 'utf8').split(' ')
  writeFileSync(signingKeyFile, `${algorithm} ${version} ${'B'.repeat(43)}\n`)
}

describe.skipIf(lacks('A fault between the servers of a room', 'synapse'))(
  'the next step',
  { timeout: 120_000 },
  () => {
    let world, own, peer, user, joined, unjoined
    beforeAll(async () => {
      world = await openWorld()
      ;[own, peer] = await Promise.all([world.add(), world.add()])
      user = await own.register('user')
      joined = await acquaint(peer, own)
      await user.join(joined)
      unjoined = await peer.admin.createRoom({ room_alias_name: 'garden' })
    }, 120_000)
    afterAll(() => world?.close())

    async function stepFor(text, { token }) {
      const [result, asked] = [await resultAt(own.clientUrl, token, world.settings, text), readRoom(text)]
      return primaryStepOf(result, roomToReport(result, asked), asked, () => true)
    }

    // The key is last, since it stays replaced.
    it.each([
      ['a wrong CA list', () => ({ federation_custom_ca_list: [otherRoots()] })],
      ['a resolver that knows no names', () => own.see({ [peer.serverName]: [] })],
      ['the default blacklist', () => ({ ip_range_whitelist: [] })],
      ['an allow-list', () => ({ federation_domain_whitelist: ['elsewhere.test'] })],
      ['a replaced key', () => replaceKey(own)],
    ])('of a room and of a log tests both directions, with %s', async (_name, spoil) => {
      own.see({})
      await own.restartWith(spoil() ?? {})
      const both = { command: 'between', own: own.serverName, other: peer.serverName }
      for (const text of [link(unjoined, peer), `#garden:${peer.serverName}`, joined])
        expect([await stepFor(text, user), await stepFor(text, own.admin)], text).toEqual([both, both])

      const from = own.log().length
      await expect(user.join(unjoined, peer.serverName)).rejects.toThrow()
      await user.rooms()
      expect((await summaryOf(own.log().slice(from))).findings[0].next).toEqual(both)
      await own.reset(peer)
    })
  },
)
