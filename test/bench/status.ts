import { Context } from '../../electron/core/app/context.ts'
import { attemptStore } from '../../electron/core/store/attempts.ts'
import { destinationStore } from '../../electron/core/store/destinations.ts'
import { homeserverStore } from '../../electron/core/store/homeservers.ts'
import { pairStore } from '../../electron/core/store/pairs.ts'
import { statusReader } from '../../electron/features/status/status.ts'
import { MINUTE_MS } from '../../shared/basics/time.ts'
import { NO_RESOLVER } from '../support/cli.ts'
import { counted } from '../support/destinations.ts'
import { scratchDir } from '../support/scratch.ts'
import { attempt, finding, pair } from '../support/status.ts'
import { repeat, row, timed } from './measure.ts'

const times = (length, make) => Array.from({ length }, (_, index) => make(index))

/** Two days of a watch, tests of which one in five failed, and the destinations of the first server. */
function storeResults(context, names, size) {
  const [now, [own]] = [Date.now(), names]
  context.db
    .prepare("INSERT INTO homeservers (realm, url, server_name) VALUES ('own', 'http://127.0.0.1:1', ?)")
    .run(own)
  const [homeserver] = context.use(homeserverStore).list()
  for (let round = 576; round > 0; round--) {
    for (const name of names) {
      const made = attempt(name, now - round * 5 * MINUTE_MS, { problems: round % 12 === 0 ? [] : undefined })
      context.use(attemptStore).add({ by: 'watch', realm: 'own' }, made, made.assessment)
    }
  }
  for (let index = 0; index < size / 5; index++) {
    const peer = `peer${index % 300}.test`
    const down = {
      statuses: ['broken', 'unknown'],
      findings: [finding('connect.refused', peer)],
      about: peer,
      down: peer,
    }
    context.use(pairStore).add('own', pair([own, peer], now - size + index, index % 5 === 0 ? down : {}))
  }
  const failure = (index) => (index < names.length ? {} : { owed: index % 3, failingForMs: index * 1e6 })
  context.use(destinationStore).write(
    homeserver.id,
    times(2 * size, (index) => counted(`s${index}.test`, failure(index))),
  )
  return { ...homeserver, status: { kind: 'connected' } }
}

export async function status({ size, rounds }) {
  const context = new Context({ dataDir: scratchDir(), flags: { dns: NO_RESOLVER } })
  const names = times(size / 20, (index) => `s${index}.test`)
  const homeserver = context.transaction(() => storeResults(context, names, size))
  function readStatuses(servers) {
    const { statusOf } = statusReader(context, [homeserver])
    return servers.map((server) => statusOf('own', server))
  }
  const all = await repeat(rounds, () => timed(() => readStatuses(names)))
  const own = await repeat(rounds, () => timed(() => readStatuses(names.slice(0, 1))))
  await context.close()
  return [
    row(`The statuses of ${names.length} servers`, all, { limit: 200, unit: ' ms' }),
    row('The status of a homeserver with many tests and destinations', own, { limit: 50, unit: ' ms' }),
  ]
}
