import { describe, it } from 'vitest'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { Context } from '../../../electron/core/app/context.ts'
import { countEach } from '../../../electron/features/homeserver/polls.ts'
import { resetDestinations } from '../../../electron/features/homeserver/resets.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { catchUpStatus } from '../../../shared/homeserver/catch-up.ts'
import { adminSessionAt } from '../../support/admin-api.ts'
import { NO_RESOLVER } from '../../support/cli.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startSshd } from '../../support/sshd.ts'
import { startPair } from '../../support/synapse-pair.ts'
import { lacksWorkers, startSynapseWithSender } from '../../support/synapse-workers.ts'
import { startSynapse } from '../../support/synapse.ts'
import { until } from '../../support/until.ts'
import { startWatchCommand } from '../../support/watch-command.ts'

const LOOPBACK = ['--allow-private', '--connect-to', 'localhost::127.0.0.1:']
/** The last flag counts, so this undoes the one second of `startWatchCommand`. */
const DEFAULT_INTERVAL = ['--interval', '300']

const watchOf = (test, synapse, { token }, flags = [], env = {}, { dataDir } = {}) =>
  startWatchCommand(test, ['--homeserver', synapse.clientUrl, '--ca', synapse.caFile, ...LOOPBACK, ...flags], {
    dataDir,
    env: { FEDLENS_TOKEN: token, ...env },
  })

describe.concurrent('a watch', { timeout: 400_000 }, () => {
  it.skipIf(lacksWorkers('A dead sender worker') || lacks('Metrics through SSH', 'sshd'))(
    'alerts on a dead sender worker and on inbound lag, and on the end of each',
    async (test) => {
      const { expect } = test
      const [mainPort, senderPort] = await Promise.all([reservePort(), reservePort()])
      const [own, peer] = await Promise.all([startSynapseWithSender({ metricsPort: mainPort }), startSynapse()])
      test.onTestFinished(() => Promise.all([own.stop(), peer.stop()]))
      const [alice, bob] = await Promise.all([own.registerAdmin(), peer.register('bob'), own.startSender(senderPort)])
      const room = await alice.createRoom()
      await bob.join(room, own.serverName)
      await alice.send(room, 'before')
      await until(async () => (await bob.messages(room)).includes('before'))

      const sshd = await startSshd([mainPort, senderPort, new URL(own.clientUrl).port])
      test.onTestFinished(() => sshd.stop())
      const metricsFlags = [mainPort, senderPort].flatMap((port) => ['--synapse-metrics', `http://localhost:${port}`])
      const [plain, quick, withMetrics] = await Promise.all([
        watchOf(test, own, alice, DEFAULT_INTERVAL),
        watchOf(test, own, alice),
        watchOf(test, own, alice, ['--ssh', 'box', ...metricsFlags], sshd.env),
      ])
      await expect.poll(withMetrics.metrics).toMatchObject({ homeserver_sending: 1, homeserver_sender_lag_events: 0 })

      await own.stopSender()
      await alice.send(room, 'unsent')
      const stoppedAt = Date.now()
      const staged = `'${peer.serverName}', '!other:${peer.serverName}', '$stuck', ${stoppedAt - 6 * MINUTE_MS}, '{}', '{}'`
      own.query(`INSERT INTO federation_inbound_events_staging VALUES (${staged})`)
      expect((await withMetrics.next('degraded')).detail).toContain('federation sender, which may be down')
      expect(await withMetrics.next('inbound-lag')).toMatchObject({
        cause: 'watch.inbound-lag',
        server: own.serverName,
      })
      expect((await withMetrics.metrics()).homeserver_inbound_lag_seconds).toBeGreaterThan(360)
      own.query('DELETE FROM federation_inbound_events_staging')

      const alert = await plain.next('not-sending')
      expect(alert).toMatchObject({ cause: 'federation.not-sending', destinations: [peer.serverName] })
      expect(alert.detail).toContain('then send a message')
      expect(alert.at - stoppedAt).toBeLessThan(3 * MINUTE_MS)
      expect(await plain.metrics()).toMatchObject({ homeserver_sending: 0 })
      await withMetrics.next('inbound-caught-up')

      // Neither a restart of the watch, nor the peer's leaving the room, shows that the sender works.
      await quick.next('not-sending')
      await Promise.all([quick.stop(), bob.leave(room)])
      const restarted = await watchOf(test, own, alice, [], {}, quick)
      expect(await restarted.next('status')).toMatchObject({ cause: 'federation.not-sending' })
      expect(restarted.alerts()).toEqual([])
      await bob.join(room, own.serverName)

      await own.startSender(senderPort)
      await alice.send(room, 'after')
      await Promise.all([restarted.next('sending'), withMetrics.next('sending'), withMetrics.next('restored')])
      await expect.poll(() => bob.messages(room)).toContain('after')
      expect([quick.alerts(), restarted.alerts()]).toEqual([['not-sending'], ['sending']])
    },
  )

  it.skipIf(lacksWorkers('A queue of dead destinations'))(
    'calls no destination stalled behind 30 dead ones',
    async (test) => {
      const { expect } = test
      // Synapse retries a dead server for minutes before it shows a failure.
      const config = { federation: { max_long_retries: 10 } }
      const [own, peer] = await Promise.all([startSynapseWithSender({ config }), startSynapse()])
      const time = { behindMs: MINUTE_MS }
      const clock = { ...systemClock, now: () => Date.now() - time.behindMs }
      const context = new Context({ dataDir: scratchDir(), clock, flags: { dns: NO_RESOLVER, timeoutSeconds: 60 } })
      test.onTestFinished(() => Promise.all([context.close(), own.stop(), peer.stop()]))
      const alice = await own.registerAdmin()
      const room = await alice.createRoom()
      await alice.send(room, 'missed')
      const [ordering] = own.query('SELECT max(stream_ordering) FROM events')
      const closedPort = await reservePort()
      const names = [...Array.from({ length: 30 }, (_, n) => `127.0.1.${n + 1}:${closedPort}`), peer.serverName]
      const rows = `FROM unnest(ARRAY['${names.join("','")}']) AS name`
      own.query(`
      INSERT INTO destinations (destination, retry_last_ts, retry_interval, last_successful_stream_ordering)
      SELECT name, ${Date.now()}, 3600000, ${ordering - 1} ${rows};
      INSERT INTO destination_rooms (destination, room_id, stream_ordering) SELECT name, '${room}', ${ordering} ${rows}`)

      // The resets are a minute old as the round begins, which is the longest that they can wait for it.
      const session = await adminSessionAt(context, own.clientUrl, alice)
      await countEach(session, names)
      await resetDestinations(session, names)
      await countEach(session, names)
      await own.startSender()
      time.behindMs = 0
      const seen = new Set()
      const statusOfPeer = async () => [...seen.add(catchUpStatus((await countEach(session, names)).at(-1)))].at(-1)
      await expect.poll(statusOfPeer, { interval: 3000, timeout: 5 * MINUTE_MS }).toMatch(/caught-up|stalled/)
      expect([...seen]).toEqual(['queued', 'caught-up'])
    },
  )

  describe.skipIf(lacks('A sender that is turned off', 'synapse'))('of a Synapse with no worker', () => {
    it('alerts where sending was never on, and not where an allow-list leaves the only peer out', async (test) => {
      const { expect } = test
      const [off, listed] = await Promise.all([startSynapse({ config: { send_federation: false } }), startSynapse()])
      test.onTestFinished(() => Promise.all([off.stop(), listed.stop()]))
      const [alice, bob] = await Promise.all([off.registerAdmin(), listed.registerAdmin()])
      const room = await alice.createRoom()
      await bob.join(room, off.serverName)
      await bob.request('GET', `/_matrix/client/v3/rooms/${encodeURIComponent(room)}/members`)
      // More than one page of them comes before the local one.
      for (let count = 0; count < 55; count++) await bob.send(room, String(count))
      await until(async () => (await alice.messages(room)).includes('54'))
      await listed.restartWith({ federation_domain_whitelist: ['other.test'] })
      await bob.send(room, 'denied')
      const isDenied = await watchOf(test, listed, bob)
      await isDenied.next('status')

      await alice.send(room, 'unsent')
      const isOff = await watchOf(test, off, alice)
      expect(await isOff.next('not-sending')).toMatchObject({ destinations: [listed.serverName] })
      expect([isDenied.alerts(), await isDenied.metrics()]).toMatchObject([[], { homeserver_sending: 1 }])
    })

    it('alerts on a backoff that delays only room keys, and does not call it caught up', async (test) => {
      const { expect } = test
      const pair = await startPair({ federation: { destination_min_retry_interval: '2h' } })
      test.onTestFinished(() => pair.stop())
      const { a, b, alice, bob } = pair
      await b.stop()
      const messages = { [bob.id]: { '*': { algorithm: 'm.olm.v1.curve25519-aes-sha2' } } }
      await alice.request('PUT', '/_matrix/client/v3/sendToDevice/m.room.encrypted/1', { messages })
      await until(async () => (await pair.rowOfB()).retry_interval > 0)
      await b.restart()

      const watch = await watchOf(test, a, alice)
      expect(await watch.next('held-back')).toMatchObject({
        destinations: [b.serverName],
        message: expect.stringContaining('encryption keys may be'),
      })
      await expect.poll(watch.metrics).toMatchObject({ homeserver_held_back_destinations: 1, homeserver_owed_rooms: 0 })
      expect(watch.alerts()).toEqual(['held-back'])
      await alice.request('POST', `/_synapse/admin/v1/federation/destinations/${b.serverName}/reset_connection`, {})
      await watch.next('caught-up')
    })
  })
})
