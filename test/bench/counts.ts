import { Agent, get } from 'node:http'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { json } from 'node:stream/consumers'
import Sqlite from 'better-sqlite3'
import { homeserverHandlers } from '../../electron/api/homeservers.ts'
import { Context } from '../../electron/core/app/context.ts'
import { DAY_MS } from '../../shared/basics/time.ts'
import { NO_RESOLVER } from '../support/cli.ts'
import { apiRow, failingRow, insertDestinations } from '../support/destinations.ts'
import { scratchDir } from '../support/scratch.ts'
import { startSynapse } from '../support/synapse.ts'
import { median, repeat, row, timed } from './measure.ts'

const DESTINATIONS = '/_synapse/admin/v1/federation/destinations'
const POSITION = 5

/** A third are in backoff, with undelivered messages. The rest are caught up, so Synapse contacts none of them. */
function fill(synapse, size, roomIds) {
  const at = { last_successful_stream_ordering: POSITION }
  const rows = Array.from({ length: size }, (_, n) =>
    n % 3 === 0 ? failingRow(`s${n}.test`, { ...at, retry_interval: DAY_MS }) : apiRow(`s${n}.test`, at),
  )
  insertDestinations(synapse, rows)
  const db = new Sqlite(synapse.databaseFile, { timeout: 60_000 })
  const insert = db.prepare('INSERT INTO destination_rooms (destination, room_id, stream_ordering) VALUES (?, ?, ?)')
  db.transaction(() => {
    for (const { destination, retry_interval } of rows)
      for (const roomId of roomIds) insert.run(destination, roomId, retry_interval > 0 ? POSITION + 1 : POSITION)
  }).immediate()
  db.close()
}

/** The list, then each destination's rooms, four at a time. It keeps nothing. */
async function bareLoop(url, token, size) {
  const options = { agent: new Agent({ keepAlive: true }), headers: { authorization: `Bearer ${token}` } }
  const ask = (path) =>
    new Promise((resolve, reject) => get(url + DESTINATIONS + path, options, resolve).on('error', reject)).then(json)
  const names = []
  while (names.length < size) {
    const { destinations } = await ask(`?from=${names.length}&limit=1000`)
    names.push(...destinations.map(({ destination }) => destination))
  }
  const work = async () => {
    while (names.length > 0) {
      if (!(await ask(`/${names.pop()}/rooms?from=0&limit=1000`)).rooms) throw new Error('Synapse gave no rooms')
    }
  }
  await Promise.all([work(), work(), work(), work()])
  options.agent.destroy()
}

/** From connecting with an empty database until the window is told of the last count. */
async function firstCount(url, token, size) {
  const context = new Context({ dataDir: scratchDir(), flags: { dns: NO_RESOLVER, timeoutSeconds: 60 } })
  const handlers = homeserverHandlers(context)
  const counted = context.db.prepare('SELECT count(count_json) FROM destinations').pluck()
  const finished = new Promise((resolve) =>
    context.events.on('homeservers.changed', () => counted.get() === size && resolve()),
  )
  const lag = monitorEventLoopDelay({ resolution: 1 })
  await handlers['homeservers.connect']({ address: url, credentials: { kind: 'token', token } })
  lag.enable()
  const countMs = await timed(() => finished)
  lag.disable()
  await context.close()
  return { countMs, stallMs: lag.max / 1e6 }
}

export async function counts({ size, rounds }) {
  const synapse = await startSynapse({ tls: false, config: { federation_domain_whitelist: [] } })
  try {
    const admin = await synapse.registerAdmin()
    fill(synapse, size, [await admin.createRoom({}), await admin.createRoom({})])
    const args = [synapse.clientUrl, admin.token, size]
    const results = await repeat(rounds, async () => ({
      ...(await firstCount(...args)),
      bareMs: await timed(() => bareLoop(...args)),
    }))
    const [countMs, bareMs, stallMs] = ['countMs', 'bareMs', 'stallMs'].map((name) =>
      median(results.map((result) => result[name])),
    )
    const times = [countMs, bareMs].map((ms) => `${(ms / 1000).toFixed(1)} s`).join(' against ')
    return [
      row(
        'The first count of undelivered rooms, against bare HTTP requests',
        results.map((result) => result.countMs / result.bareMs),
        { limit: 1.5, unit: '×', note: `${times}; longest stall of the event loop ${stallMs.toFixed(0)} ms` },
      ),
    ]
  } finally {
    await synapse.stop()
  }
}
