import { Readable } from 'node:stream'
import { describe, expect, it, onTestFinished } from 'vitest'
import { locate } from '../../../electron/core/homeserver-api/sign-in.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { openConnection } from '../../../electron/features/homeserver/connection.ts'
import { pollAll, pollSome } from '../../../electron/features/homeserver/polls.ts'
import { resetDestinations } from '../../../electron/features/homeserver/resets.ts'
import { adminSessionAt, matrixError, startAdminApi, startHttp, TOKEN } from '../../support/admin-api.ts'
import { testContext } from '../../support/context.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'

const flags = { timeoutSeconds: 60 }
const many = (count, row = apiRow) => Array.from({ length: count }, (_, n) => row(`s${n}.test`))

/** Time passes only by waiting, and every wait is over at once. Fuzz is at its least. */
function hurried() {
  let now = 0
  const after = (delayMs, action) => {
    const timer = setImmediate(() => ((now += delayMs), action()))
    return () => clearImmediate(timer)
  }
  return testContext({ flags, clock: { now: () => now, after }, random: () => 0 })
}

/** Refuses the nth request to a path once, and notes the time of each. */
function refuseOnce(api, context, ending, nth, refusal) {
  const times = []
  api.intercept = ({ path }) => (path.endsWith(ending) && times.push(context.clock.now()) === nth ? refusal : undefined)
  return times
}

describe('a homeserver that asks for a pause', () => {
  const refusals = [
    { name: '429 with Retry-After', status: 429, headers: { 'retry-after': '120' } },
    { name: '503 with Retry-After', status: 503, headers: { 'retry-after': '120' }, body: '<html>' },
    { name: '429 with retry_after_ms', ...matrixError(429, 'M_LIMIT_EXCEEDED', 'Slow', { retry_after_ms: 120_000 }) },
  ]

  it.each(refusals)('delays the very first connection at a $name, then goes on', async (refusal) => {
    const [api, context, pauses] = [await startAdminApi(), hurried(), []]
    const times = refuseOnce(api, context, '/destinations', 1, refusal)
    expect(await adminSessionAt(context, api.url, { pauses })).toMatchObject({ serverName: 'home.test' })
    expect({ times, pauses }).toEqual({ times: [0, 120_000], pauses: [120_000] })
  })

  it('halts paging, and resumes at the same page', async () => {
    const [api, context] = [await startAdminApi(many(2500)), hurried()]
    const admin = await adminSessionAt(context, api.url)
    const times = refuseOnce(api, context, '/destinations', 2, refusals[0])
    expect(await pollAll(admin)).toHaveLength(2500)
    expect(times).toEqual([0, 0, 120_000, 120_000])
  })

  it('halts a bulk reset, and resets each destination once', async () => {
    const [api, context] = [await startAdminApi(many(4, failingRow)), hurried()]
    const admin = await adminSessionAt(context, api.url)
    const times = refuseOnce(api, context, '/reset_connection', 3, refusals[1])
    const resets = await resetDestinations(
      admin,
      api.rows.map((row) => row.destination),
    )
    expect(resets.map(({ outcome }) => outcome)).toEqual(Array(4).fill('following'))
    expect(times).toEqual([0, 0, 0, 120_000, 120_000])
  })

  it.each([
    ['the reset itself', () => undefined, 1],
    ['a poll ahead of it', (admin) => void pollAll(admin).catch(() => undefined), 0],
  ])('lets a reset be stopped while it delays %s', async (_held, first, sent) => {
    const [api, pauses, stop] = [await startAdminApi(many(2, failingRow)), [], new AbortController()]
    const admin = await adminSessionAt(testContext({ flags }), api.url, { pauses })
    api.intercept = () => ({ status: 503, headers: { 'retry-after': '3600' } })
    first(admin)
    const resets = resetDestinations(admin, ['s0.test', 's1.test'], undefined, stop.signal)
    await expect.poll(() => pauses).toHaveLength(1)
    stop.abort()
    expect(await resets).toEqual([])
    expect(api.requests.filter(({ path }) => path.endsWith('/reset_connection'))).toHaveLength(sent)
  })

  it('backs off geometrically from a bare 429, and gives up in the end', async () => {
    const [api, pauses] = [await startAdminApi(), []]
    api.intercept = () => ({ status: 429 })
    await expect(adminSessionAt(hurried(), api.url, { pauses })).rejects.toThrow('asked for a pause 20 times in a row')
    expect(pauses.slice(0, 3)).toEqual([2000, 2000 + 3200, 2000 + 3200 + 5120])
  })

  it('is not asked again by a later run while its wait lasts', async () => {
    const api = await startAdminApi()
    api.intercept = () => ({ status: 429, headers: { 'retry-after': '3600' } })
    let dataDir
    for (const run of [1, 2]) {
      const [context, pauses] = [testContext({ flags, ...(dataDir && { dataDir }) }), []]
      const refused = adminSessionAt(context, api.url, { pauses }).catch((error) => error.code)
      await expect.poll(() => pauses, { message: `run ${run}` }).toHaveLength(1)
      await context.close()
      expect(await refused).toBe('refused')
      dataDir = context.dataDir
    }
    expect(api.requests).toHaveLength(1)
  })
})

describe('a homeserver that fails part of the way', () => {
  it('leaves a bulk reset saying how far it got', async () => {
    const [api, context] = [await startAdminApi(many(4, failingRow)), hurried()]
    const admin = await adminSessionAt(context, api.url)
    refuseOnce(api, context, '/reset_connection', 3, { status: 502 })
    const names = api.rows.map((row) => row.destination)
    await expect(resetDestinations(admin, names)).rejects.toThrow(/stopped after 2 of 4 destinations.*502/)
  })

  it("still has its other destinations counted when one's rooms are refused", async () => {
    const api = await startAdminApi(many(3, (name) => apiRow(name, { last_successful_stream_ordering: 1 })))
    api.intercept = ({ path }) => (path.endsWith('/s0.test/rooms') ? { status: 500 } : undefined)
    const destinations = await pollSome(await adminSessionAt(hurried(), api.url), ['s0.test', 's1.test', 's2.test'])
    expect(destinations.map(({ count }) => count !== null)).toEqual([false, true, true])
  })
})

describe('the connection to the admin API', () => {
  it('never takes the token to another origin', async () => {
    const [api, elsewhere] = [await startAdminApi(), await startAdminApi()]
    api.intercept = ({ path }) => ({ status: 307, headers: { location: elsewhere.url + path } })
    await expect(adminSessionAt(testContext({ flags }), api.url)).rejects.toMatchObject({ problem: 'redirect' })
    expect(elsewhere.requests).toEqual([])
  })

  it('follows a redirect within the origin, but not for ever', async () => {
    const api = await startAdminApi()
    api.intercept = ({ path }) =>
      path.startsWith('/hs/') ? undefined : { status: 308, headers: { location: `/hs${path}` } }
    expect(await adminSessionAt(testContext({ flags }), api.url)).toMatchObject({ serverName: 'home.test' })
    api.intercept = ({ path }) => ({ status: 302, headers: { location: path } })
    await expect(adminSessionAt(testContext({ flags }), api.url)).rejects.toThrow('redirects more than 5 times')
  })

  it("finds a server name's homeserver by its .well-known, but not over plain HTTP", async () => {
    const publishing = (name, base_url) => ({
      name,
      intercept: ({ path }) =>
        path === '/.well-known/matrix/client'
          ? { status: 200, body: JSON.stringify({ 'm.homeserver': { base_url } }) }
          : undefined,
    })
    const lab = await startLab([
      publishing('a.test', 'https://matrix.a.test/'),
      publishing('b.test', 'http://b.test'),
      publishing('c.test', 7),
    ])
    onTestFinished(() => lab.close())
    const { http, close } = await openConnection(
      testContext({ flags: { ...lab.settings, ...flags } }),
      'own',
      () => undefined,
    )
    onTestFinished(close)
    expect(await locate(http, '@admin:A.test')).toBe('https://matrix.a.test')
    await expect(locate(http, 'b.test')).rejects.toThrow('plain HTTP')
    expect(await locate(http, 'c.test')).toBe('https://c.test')
  })

  it('cuts an endless answer short', async () => {
    function* forever() {
      for (;;) yield Buffer.alloc(2 ** 16, ' ')
    }
    const endless = await startHttp((_request, response) => void Readable.from(forever()).pipe(response))
    await expect(adminSessionAt(testContext({ flags }), endless.url)).rejects.toThrow('over 32 MiB')
  })

  it('gives up on an answer that never finishes', async () => {
    const dripping = await startHttp((_request, response) => void response.write('{'))
    await expect(adminSessionAt(testContext({ flags: { timeoutSeconds: 0.2 } }), dripping.url)).rejects.toMatchObject({
      problem: 'unreachable',
    })
  })

  it('does not repeat a token that an error echoes', async () => {
    const echo = await startHttp(({ headers }) => matrixError(500, 'M_UNKNOWN', `Failed on ${headers.authorization}`))
    const { message } = await adminSessionAt(testContext({ flags }), echo.url).catch((error) => error)
    expect(message).toContain('Failed on Bearer [token]')
    expect(message).not.toContain(TOKEN)
  })

  it.each(['../../users/x', '..', 'a?b#c', '[::1]:8448'])(
    'keeps the name %s within its own path segment',
    async (name) => {
      const api = await startAdminApi()
      await (await adminSessionAt(testContext({ flags }), api.url)).client.resetConnection(name)
      expect(api.requests.at(-1).path).toMatch(
        /^\/_synapse\/admin\/v1\/federation\/destinations\/[^/]+\/reset_connection$/,
      )
    },
  )
})
