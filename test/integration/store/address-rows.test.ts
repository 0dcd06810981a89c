import { expect, it } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { failureStore } from '../../../electron/core/store/destination-history.ts'
import { destinationAt } from '../../../electron/features/between/observe/failure-reason.ts'
import { recordList } from '../../../electron/features/homeserver/destination-sync.ts'
import { adminSessionAt, runDestinations, startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { failingDestination, failingRow } from '../../support/destinations.ts'

const LEFT = ['127.0.0.2', '93.184.216.34', '2606:2800:220::1', 'fd00::1'].flatMap(
  (host) => destinationAt({ host, port: 443 }) ?? [],
)
/** The same addresses as the names of real servers, and names that look much like a number. */
const REAL = ['127.0.0.2:443', '1337.test:443', '93.184.216.34:443', '[2606:2800:220::1]:443', '[::ffff:1.2.3.4]:443']

it('neither lists, counts nor resets an address that between had the homeserver try', async () => {
  const api = await startAdminApi([...LEFT, ...REAL].map((name) => failingRow(name)))
  const run = (...args) => runDestinations(api.url, TOKEN, [...args, '--json'])
  const namesIn = ({ json }) => json.destinations.map(({ server }) => server)
  const [list, behind, all] = await Promise.all([run('list'), run('behind'), run('reset', '--all')])
  expect([namesIn(list), list.json.total, behind.json.untracked, namesIn(all)]).toEqual([REAL, 5, 5, REAL])

  // A backoff that an interrupted test left there can still be reset by name.
  const named = await run('reset', '2130706434:443', '--yes', '--follow', '1')
  expect([named.code, named.json.destinations]).toMatchObject([0, [{ reset: true }]])
})

it('leaves out such rows that are already stored', async () => {
  const context = testContext()
  const link = await adminSessionAt(context, (await startAdminApi()).url)
  const now = Date.now()
  const rows = [...LEFT, ...REAL].map((server) => failingDestination(now - 1000, { server }))
  recordList(link, rows)

  const { destinations, total } = (await createApi(context)('homeservers.get', { id: link.id, since: 0 })).value
  expect([destinations.map(({ server }) => server), total]).toEqual([REAL, 5])
  const failures = context.use(failureStore)
  expect(failures.beganIn(link.id, { from: 0, to: now }, now).map(({ server }) => server)).toEqual(REAL)
  expect(failures.extents(link.id, 0, now)).toHaveLength(5)
})
