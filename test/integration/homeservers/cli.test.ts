import { describe, expect, it, onTestFinished } from 'vitest'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { inspectDestination } from '../../../electron/features/homeserver/polls.ts'
import { VirtualClock } from '../../../electron/features/simulator/virtual-clock.ts'
import { MINUTE_MS } from '../../../shared/basics/time.ts'
import { adminSessionAt, matrixError, runDestinations, startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'

describe('fedlens destinations', () => {
  it.each([
    [['list'], '--homeserver URL, or --demo to try'],
    [['list', '--demo', '--homeserver', 'localhost:1'], 'not both'],
    [['list', '--homeserver', 'http://127.0.0.1:9'], 'FEDLENS_TOKEN'],
    [['list', '--homeserver', 'http://127.0.0.1:9', '--token-file', 'absent'], 'no such file'],
    [['reset', '--demo', '--yes'], 'Name the destinations'],
    [['reset', '--demo', '--filter', '', '--yes'], 'Name the destinations'],
    [['reset', '--demo', '--filter', ' ', '--yes'], 'Name the destinations'],
  ])('refuses %j as wrong usage', async (args, words) => {
    const result = await runCli(['destinations', ...args], { env: { FEDLENS_TOKEN: '' } })
    expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(words) })
  })

  it('prints the hints of the demo room that its help names', async () => {
    const [, alias] = /--room '(.+)'/.exec((await runCli(['destinations', 'hints', '--help'])).stdout)
    const { json } = await runCli(['destinations', 'hints', '--demo', '--room', alias, '--json'])
    const hinted = Object.keys(json.retry_hints)
    expect(hinted).not.toEqual([])
    expect(json.servers_in_room).toEqual(expect.arrayContaining(hinted))
  })

  it('resets what a filter matches, and only with --yes', async () => {
    const api = await startAdminApi([
      failingRow('a.org.test'),
      failingRow('b.org.test'),
      apiRow('c.org.test'),
      failingRow('d.test'),
    ])
    const reset = (...args) => runDestinations(api.url, TOKEN, ['reset', '--filter', '.org', '--follow', '0', ...args])
    expect((await reset()).stderr).toContain('Add --yes to reset 2 destinations.')
    expect(api.asked('/reset_connection')).toEqual([])
    expect(await reset('--yes')).toMatchObject({ code: 0 })
    expect(api.rows.map((row) => row.retry_interval > 0)).toEqual([false, false, false, true])
  })

  it('says when it resumes, and warns of plain HTTP beyond loopback', async () => {
    const api = await startAdminApi()
    api.intercept = () => (api.requests.length === 1 ? { status: 503, headers: { 'retry-after': '1' } } : undefined)
    const { code, stderr } = await runDestinations('http://home.test', TOKEN, [
      'list',
      '--connect-to',
      `::127.0.0.1:${api.port}`,
    ])
    expect(code).toBe(0)
    expect(stderr).toMatch(/is plain HTTP.*\nThe homeserver asked for a pause\. Resuming/)
    expect((await runDestinations(api.url, TOKEN, ['list'])).stderr).toBe('')
  })

  it('points at this homeserver when nearly everything began failing at once', async () => {
    const api = await startAdminApi([
      apiRow('ok.test'),
      ...Array.from({ length: 20 }, (_, n) => failingRow(`s${n}.test`)),
    ])
    expect((await runDestinations(api.url, TOKEN, ['list'])).stderr).toContain(
      "probably your homeserver's own DNS or network",
    )
  })

  it('never calls a destination caught up on a server with no stream positions, such as Tuwunel', async () => {
    const api = await startAdminApi([apiRow('a.test')])
    api.rooms['a.test'] = [null, 0]
    const { json } = await runDestinations(api.url, TOKEN, ['show', 'a.test', '--json'])
    expect(json.catchUp).toMatchObject({ rooms: 2, roomsOwed: 0, status: 'untracked' })
  })

  it('prints hostile names as text', async () => {
    const name = 'evil\u001b]0;x\u0007\u009b2J\u202e.test'
    const api = await startAdminApi([failingRow(name)])
    api.rooms[name] = [1]
    api.intercept = ({ path }) =>
      path.endsWith('/v1/rooms') ? { body: { rooms: [{ room_id: '!0:home.test', name }] } } : undefined
    for (const args of [['list'], ['list', '--json'], ['show', name], ['triage'], ['reset', '--all']]) {
      const { stdout, stderr } = await runDestinations(api.url, TOKEN, args)
      expect(stdout).toContain('evil\\u001b')
      expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]|\u202e/u)
    }
  })

  it('sends no wake from a server that fails its own check', async () => {
    const api = await startAdminApi([apiRow('a.test')])
    const lab = await startLab([{ name: 'home.test', fault: 'proxy.strips-authorization' }, { name: 'a.test' }])
    onTestFinished(() => lab.close())
    const { requests } = lab.record()
    const key = lab.write('key', `ed25519 a ${'A'.repeat(43)}`)
    const { code, json } = await runDestinations(api.url, TOKEN, [
      'wake',
      '--yes',
      '--json',
      '--signing-key',
      key,
      ...lab.flags,
    ])
    expect(code).toBe(1)
    expect(json.plan.checks).toContainEqual({
      name: 'server',
      passed: false,
      message: expect.stringContaining('Authorization'),
    })
    expect(requests.filter(({ server }) => server === 'a.test')).toEqual([])
  })

  it('advises a check before a restart, since a destination that has just gone down looks stalled', async () => {
    const api = await startAdminApi([apiRow('a.test', { last_successful_stream_ordering: 5 })])
    api.rooms['a.test'] = [6]
    const earlier = testContext({ clock: new VirtualClock(Date.now() - 2 * MINUTE_MS), flags: { timeoutSeconds: 60 } })
    await inspectDestination(await adminSessionAt(earlier, api.url), 'a.test')
    const { stdout } = await runDestinations(api.url, TOKEN, ['show', 'a.test'], { dataDir: earlier.dataDir })
    expect(stdout).toMatch(/has stalled\.\n.*Check the destination first.*up to 20 minutes.*Restart/)
  })

  it('lists the rest where a row has no usable name, or a time from a clock that runs ahead', async () => {
    const ahead = failingRow('a.test', { at: Date.now() + 5 * MINUTE_MS })
    const api = await startAdminApi([failingRow(''), ahead, failingRow('x'.repeat(2000))])
    const { stdout } = await runDestinations(api.url, TOKEN, ['list'])
    expect(stdout).toMatch(/a\.test +backing-off +1 s ago.*\nBacking off from 1 of 1 /)
  })

  it('does not take a failed look-up of an alias for a room that the homeserver is not in', async () => {
    const api = await startAdminApi()
    api.intercept = ({ path }) => (path.includes('/directory/') ? { status: 502, body: 'Bad Gateway' } : undefined)
    const result = await runDestinations(api.url, TOKEN, ['hints', '--room', '#a:home.test'])
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('answered 502') })
  })

  it('shows the state of each destination to reset, before --yes', async () => {
    const api = await startAdminApi([failingRow('a.test'), apiRow('b.test')])
    const { stdout } = await runDestinations(api.url, TOKEN, ['reset', 'a.test', 'b.test', 'typo.test'])
    expect(stdout).toMatch(/a\.test +backing-off.*\n +b\.test +healthy\n +typo\.test +not a destination\n/)
  })

  it('reports which were reset when the token expires half-way', async () => {
    const api = await startAdminApi([failingRow('a.test'), failingRow('b.test')])
    api.intercept = ({ path }) =>
      path.endsWith('/b.test/reset_connection') ? matrixError(401, 'M_UNKNOWN_TOKEN', 'Token has expired') : undefined
    const { code, json, stderr } = await runDestinations(api.url, TOKEN, ['reset', '--all', '--yes', '--json'])
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('stopped after 1 of 2') })
    expect(json.destinations).toEqual([
      { server: 'a.test', reset: true, result: 'following' },
      { server: 'b.test', reset: false, result: null },
    ])
  })

  it('reports a reset that it could not follow, and where its result will be', async () => {
    const api = await startAdminApi([failingRow('a.test')])
    api.intercept = () => (api.rows[0].retry_interval === 0 ? { status: 502, body: 'Bad Gateway' } : undefined)
    expect(await runDestinations(api.url, TOKEN, ['reset', '--all', '--yes'])).toEqual({
      code: 1,
      stdout: expect.stringMatching(/a\.test +Waiting for a result/),
      stderr: expect.stringMatching(/destinations resets.*\n.*answered 502/),
    })
  })

  it('lists who is behind, past the limit of a poll, and not one that was delivered to during the count', async () => {
    const at = { last_successful_stream_ordering: 5 }
    const [busy, others] = [apiRow('busy.test', at), Array.from({ length: 150 }, (_, n) => apiRow(`s${n}.test`, at))]
    const api = await startAdminApi([busy, failingRow('down.test', at), apiRow('new.test'), ...others])
    api.rooms = { 'busy.test': [6], 'down.test': [5, 6], 's99.test': [6, 7] }
    api.intercept = ({ path }) => {
      if (path.endsWith('/busy.test/rooms')) busy.last_successful_stream_ordering = 6
    }
    expect((await runDestinations(api.url, TOKEN, ['behind', '--json'])).json).toMatchObject({
      total: 2,
      roomsOwed: 3,
      untracked: 1,
      destinations: [
        { server: 's99.test', catchUp: { rooms: 2, roomsOwed: 2, status: 'catching-up' } },
        { server: 'down.test', catchUp: { rooms: 2, roomsOwed: 1, status: 'waiting' } },
      ],
    })
    expect((await runDestinations(api.url, TOKEN, ['behind', '--state', 'failing'])).stdout).toMatch(
      /down\.test +1 of 2 +Waiting for a retry.*\n1 of 1 destination is behind, with undelivered messages in 1 room\.\n$/,
    )
  })

  it('names the failing destinations that it leaves out because they have no position', async () => {
    const inOrder = apiRow('a.test', { last_successful_stream_ordering: 5 })
    const neverReached = failingRow('never.test', { last_successful_stream_ordering: null })
    const api = await startAdminApi([inOrder, neverReached, apiRow('new.test')])
    const { stderr } = await runDestinations(api.url, TOKEN, ['behind'])
    expect(stderr).toContain('Left out: 2 destinations.')
    expect(stderr).toMatch(/failing, and miss all messages in shared rooms: never\.test\.\n/)
  })

  it('does not say that none is behind where the rooms were refused', async () => {
    const api = await startAdminApi([apiRow('a.test', { last_successful_stream_ordering: 5 })])
    api.intercept = ({ path }) => (path.endsWith('/rooms') ? matrixError(500, 'M_UNKNOWN', 'Internal') : undefined)
    expect(await runDestinations(api.url, TOKEN, ['behind'])).toEqual({
      code: 1,
      stdout: 'There is no destination whose rooms can be counted.\n',
      stderr: expect.stringContaining('did not list the rooms of 1 destination'),
    })
  })
})
