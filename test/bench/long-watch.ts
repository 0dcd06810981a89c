// Watches some servers and a homeserver for many short rounds, with a heartbeat, and prints the memory in use early and late.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { Context } from '../../electron/core/app/context.ts'
import { openConnection } from '../../electron/features/homeserver/connection.ts'
import { attachChannel } from '../../electron/features/watch/channels/attach.ts'
import { channelSender } from '../../electron/features/watch/channels/sender.ts'
import { watchHomeserver } from '../../electron/features/watch/homeserver/for-command.ts'
import { policyFor } from '../../electron/features/watch/schedule.ts'
import { Watcher } from '../../electron/features/watch/watcher.ts'
import { scratchDir } from '../support/scratch.ts'
import { repeat } from './measure.ts'

const INTERVAL_MS = 40
const { settings, servers, count } = JSON.parse(process.argv[2])

/** One answer serves as the heartbeat, the metrics, and an admin API with nothing in it. */
const EMPTY = JSON.stringify({ user_id: '@admin:home.test', destinations: [], total: 0, rooms: [], users: [] })
const service = createServer(({ url }, response) =>
  response.end(url.endsWith('metrics') ? 'synapse_event_persisted_position 1\n' : EMPTY),
)
await once(service.listen(0, '127.0.0.1'), 'listening')
const url = `http://127.0.0.1:${service.address().port}`

const context = new Context({ dataDir: scratchDir(), flags: settings })
const only = new Set(servers)
const watcher = new Watcher(context, { name: 'command', only, policy: policyFor(INTERVAL_MS), ignoreBackoff: false })
const heartbeat = attachChannel(watcher, { id: 'heartbeat', kind: 'heartbeat', place: url })
heartbeat.outbox.sendWith(channelSender(context, { kind: 'heartbeat', url }))
watcher.add(only)
const connect = () => openConnection(context, 'own', () => undefined)
const credentials = { kind: 'token', token: 'token' }
await watchHomeserver(
  watcher,
  { address: url, sshHost: null, credentials, metricsUrls: [`${url}/metrics`], connect },
  () => true,
)

/** A round here is one check of every server. */
async function memoryAfter(rounds) {
  let checks = 0
  await new Promise((resolve) => (watcher.onCurrent = () => ++checks >= rounds * servers.length && resolve()))
  globalThis.gc()
  const { heapUsed, external, rss } = process.memoryUsage()
  return { heap: heapUsed + external, rss }
}

/** The most of ten samples. What a watch knows of the network grows for a minute, and is then dropped. */
async function peakOfHalf() {
  const samples = await repeat(10, () => memoryAfter(count / 20))
  return { heap: Math.max(...samples.map(({ heap }) => heap)), rss: Math.max(...samples.map(({ rss }) => rss)) }
}

const [early, late] = await repeat(2, peakOfHalf)
if (watcher.status().goodRoundAt === null) throw new Error('The watch had no good round.')
console.log(JSON.stringify({ early, late }))
await context.close()
service.close().closeAllConnections()
