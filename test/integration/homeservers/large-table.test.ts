import path from 'node:path'
import Sqlite from 'better-sqlite3'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { pollAll } from '../../../electron/features/homeserver/polls.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { adminSessionAt, runDestinations } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { apiRow, failingRow, insertDestinations } from '../../support/destinations.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startSynapse } from '../../support/synapse.ts'

const TOTAL = 20_000
const now = Date.now()
const nameOf = (n) => `s${String(n).padStart(5, '0')}.test`

/** One in four is backing off, each for longer than the one before. None has a position, so Synapse calls none of them. */
function rowAt(n) {
  if (n === 1) return failingRow(nameOf(n), { at: now - 900 * DAY_MS, retry_interval: 2n ** 62n })
  if (n === 2) return failingRow(nameOf(n), { at: now - DAY_MS })
  return n % 4 === 0 ? failingRow(nameOf(n), { at: now, retry_interval: HOUR_MS + n }) : apiRow(nameOf(n))
}

describe.skipIf(lacks('A Synapse with 20,000 destinations', 'synapse'))('a Synapse with 20,000 destinations', () => {
  let synapse, admin
  const run = (args, options) => runDestinations(synapse.clientUrl, admin.token, args, options)

  beforeAll(async () => {
    synapse = await startSynapse({ tls: false })
    admin = await synapse.registerAdmin()
    insertDestinations(
      synapse,
      Array.from({ length: TOTAL }, (_, n) => rowAt(n)),
    )
  })
  afterAll(() => synapse?.stop())

  it('lists completely, and stores no history for an unchanged poll', async () => {
    const dataDir = scratchDir()
    function historyRows() {
      const db = new Sqlite(path.join(dataDir, 'fedlens.db'))
      const counts = ['backoff', 'owed', 'totals'].map((table) =>
        db.prepare(`SELECT count(*) FROM ${table}_changes`).pluck().get(),
      )
      db.close()
      return counts
    }

    const { json } = await run(['list', '--json'], { dataDir })
    expect(json.total).toBe(TOTAL)
    expect(json.destinations.map(({ server }) => server)).toEqual(Array.from({ length: TOTAL }, (_, n) => nameOf(n)))
    expect(json.destinations.slice(0, 4)).toMatchObject([
      { state: 'backing-off', failingSince: now, retryIntervalMs: HOUR_MS, nextAttemptAt: now + HOUR_MS },
      { state: 'backing-off', retryIntervalMs: 2 ** 62, nextAttemptAt: null },
      { state: 'due' },
      { state: 'healthy', failingSince: null, retryIntervalMs: 0, nextAttemptAt: null },
    ])
    expect(historyRows()).toEqual([TOTAL / 4 + 2, 0, 1])

    await run(['list'], { dataDir })
    expect(historyRows()).toEqual([TOTAL / 4 + 2, 0, 1])
  })

  it('says "Never, until reset" for an interval of 2^62', async () => {
    expect((await run(['list', '--filter', nameOf(1), '--limit', '5'])).stdout).toMatch(
      /s00001\.test +backing-off .* Never, until reset/,
    )
  })

  it('orders, filters and pages the same, whether Synapse or Fedlens does it', async () => {
    const query = ['list', '--json', '--filter', 'S000', '--order-by', 'retry_interval', '--dir', 'b', '--from', '1']
    const [page, whole] = [(await run([...query, '--limit', '3'])).json, (await run(query)).json]
    expect(page.destinations.map(({ server }) => server)).toEqual([96, 92, 88].map(nameOf))
    expect(whole.destinations.slice(0, 3)).toEqual(page.destinations)
    expect([page.total, whole.total]).toEqual([100, 100])
  })

  it('takes "nothing to reset" for no error, and an unknown name for one', async () => {
    const spared = await run(['reset', nameOf(3), '--yes', '--json'])
    expect(spared).toMatchObject({ code: 0, json: { destinations: [{ reset: false, result: 'nothing-to-reset' }] } })
    expect(await run(['reset', 'nobody.test', '--yes'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no destination named nobody.test'),
    })
    expect(await run(['show', 'nobody.test'])).toMatchObject({ code: 2 })
  })

  it('loses and repeats no row while the table shifts between pages', async () => {
    const session = await adminSessionAt(testContext({ flags: { timeoutSeconds: 60 } }), synapse.clientUrl, {
      token: admin.token,
    })
    const readPage = session.client.destinationPage.bind(session.client)
    session.client.destinationPage = (query) => {
      const db = new Sqlite(synapse.databaseFile, { timeout: 60_000 })
      if (query.from > 5000) db.prepare("DELETE FROM destinations WHERE destination LIKE 'a%'").run()
      db.close()
      if (query.from < 2000)
        insertDestinations(
          synapse,
          Array.from({ length: 700 }, (_, n) => apiRow(`a${query.from}-${n}.test`)),
        )
      return readPage(query)
    }
    const names = (await pollAll(session)).map(({ server }) => server)
    expect(names.filter((name) => name.startsWith('s'))).toEqual(Array.from({ length: TOTAL }, (_, n) => nameOf(n)))
  })
})
