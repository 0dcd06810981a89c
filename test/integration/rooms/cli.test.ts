import { describe, expect, it } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { roomHandlers } from '../../../electron/api/rooms.ts'
import { runningTasks } from '../../../electron/api/tasks.ts'
import { DEMO_ROOMS } from '../../../shared/room/demo-rooms.ts'
import { RoomResult } from '../../../shared/room/result.ts'
import { matrixError, startHttp, TOKEN } from '../../support/admin-api.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'

async function demoApi() {
  const context = testContext()
  const api = createApi(context)
  const call = async (name, input) => {
    const result = await api(name, input)
    if (!result.ok) throw new Error(result.error.message)
    return result.value
  }
  return { call, context, id: (await call('homeservers.connectDemo', null)).id }
}

describe('the demo', () => {
  it('gives each of its rooms its own code', async () => {
    const { call, id } = await demoApi()
    for (const { room, code } of DEMO_ROOMS) {
      const report = RoomResult.parse(await call('rooms.diagnose', { runId: room, homeserverId: id, room }))
      expect(
        report.findings.map((finding) => finding.code),
        room,
      ).toEqual(code ? [code] : [])
    }
  })

  it('does not pass a stopped diagnosis off as an answer', async () => {
    const { call, id, context } = await demoApi()
    context.events.on('rooms.progress', ({ runId }) => void call('rooms.stop', { runId }))
    const diagnose = (room) => call('rooms.diagnose', { runId: room, homeserverId: id, room })
    const report = await diagnose('#family:fedlens-demo.example')
    expect(report).toMatchObject({ conclusive: false, summary: expect.stringMatching(/^Stopped/) })
    await expect(diagnose('!lobby:friend.example?via=lapsed.example')).rejects.toThrow('The diagnosis was stopped')
  })

  it('lists a diagnosis before its first request, so that a slow earlier one cannot stop a later one', async () => {
    const { call, id, context } = await demoApi()
    const [{ room }] = DEMO_ROOMS
    const { 'rooms.diagnose': diagnose } = context.use(roomHandlers)
    const diagnosing = diagnose({ runId: '1', homeserverId: id, room, keyFile: null })
    expect(context.use(runningTasks).list()).toMatchObject([{ kind: 'room', room, realm: 'demo' }])
    await diagnosing
    expect(await call('tasks.list', null)).toEqual([])
  })

  it('finds a room by its alias, a part of that, its ID or a link', async () => {
    const { call, id } = await demoApi()
    const names = async (search) => (await call('homeservers.rooms', { id, search })).map(({ name }) => name)
    const alias = '#town-square:fedlens-demo.example'
    for (const search of [alias, '#town-sq', '!town-square:fedlens-demo.example', `https://matrix.to/#/${alias}`])
      expect(await names(search), search).toEqual(['Town square'])
    expect(await names('#nothing:fedlens-demo.example')).toEqual([])
  })
})

describe('fedlens room', () => {
  it('prints the cause, a better link and the servers, and exits as a check does', async () => {
    const { stdout, code } = await runCli(['room', '--demo', '!lobby:friend.example', '--via', 'lapsed.example'])
    expect(code).toBe(1)
    expect(stdout).toMatch(/^@admin:fedlens-demo.example cannot join this room: certificate expired at lapsed.example/)
    expect(stdout).toContain('https://matrix.to/#/!lobby:friend.example?via=friend.example')
    expect(stdout).toMatch(/lapsed.example +Unreachable/)
  })

  it("tells a large room's first answer at once, and leads with people", async () => {
    const { stdout, stderr, code } = await runCli(['room', '--demo', '#gardening:fedlens-demo.example'])
    const headline = /\d+ of 256 members, on \d+ servers, are not getting your messages/
    expect({ code, stdout, stderr }).toEqual({
      code: 0,
      stdout: expect.stringMatching(headline),
      stderr: expect.stringMatching(headline),
    })
    expect(stdout).toMatch(/destinations triage --room '![\w-]+:fedlens-demo.example' --yes[^]* --sweep/)
  })

  it.each([
    [['room'], /Name a room.*'quotes'/],
    [['room', 'example.org', '--demo'], /"example.org" is not a room/],
    [['room', '#a:b.test'], /Give --homeserver URL/],
    [['room', '#a:b.test', '--homeserver', 'http://127.0.0.1:9'], /Give your own or an admin's access token/],
    [['room', '#a:b.test', '--demo', '--event', 'abc'], /"abc" is not a message/],
  ])('refuses %j', async (args, message) => {
    expect(await runCli(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(message) })
  })

  it('is pointed to by a check of a room, which still checks the server', async () => {
    const { json } = await runCli(['check', '--demo', '#strict:friend.example', '--json'])
    expect(json).toMatchObject({ server: 'friend.example', verdict: 'ok' })
    expect(json.notes[0]).toContain("fedlens room '#strict:friend.example'")
  })
})

describe('a homeserver with no admin API', () => {
  const ROOM = '!a:home.test'
  const NASTY = '\u001b[2J<img src=x> **bold** [link](https://evil.test) @room \u202e```'

  /** The client API alone, for a room with this state. Like an old homeserver's, it gives contents and not events. */
  const startHome = (state, members = ['@me:home.test']) =>
    startHttp(({ path, headers }) => {
      if (path.startsWith('/_synapse')) return { status: 404, body: '<h1>Not found</h1>' }
      if (headers.authorization !== `Bearer ${TOKEN}`) return matrixError(401, 'M_UNKNOWN_TOKEN', 'Invalid token')
      if (path.endsWith('/whoami')) return { body: { user_id: '@me:home.test' } }
      if (path.endsWith('/joined_rooms')) return { body: { joined_rooms: [ROOM] } }
      if (path.endsWith('/joined_members'))
        return { body: { joined: Object.fromEntries(members.map((id) => [id, {}])) } }
      const content = state[/\/state\/m\.room\.(\w+)/.exec(path)?.[1]]
      return content ? { body: content } : matrixError(404, 'M_NOT_FOUND', 'Not found')
    })
  const room = ({ url }, args = [], token = TOKEN) =>
    runCli(['room', ROOM, '--homeserver', url, ...args], { env: { FEDLENS_TOKEN: token } })

  it("keeps a stranger's name, ACL, successor and server names as text", async () => {
    const state = {
      name: { name: NASTY.repeat(1000) },
      join_rules: { join_rule: NASTY },
      create: { room_version: NASTY },
      server_acl: { allow: [NASTY], deny: [`${'*a'.repeat(30_000)}b`] },
      tombstone: { replacement_room: '!x`\'"$(id)<b>:evil.test' },
    }
    const home = await startHome(state, ['@me:home.test', `@you:${NASTY}`])
    const [text, markdown] = [await room(home), await room(home, ['--format', 'markdown'])]
    expect(text).toMatchObject({ code: 1, stdout: expect.stringMatching(/room\.acl-denies[^]*room\.upgraded/) })
    for (const control of ['\u001b', '\u202e']) expect(text.stdout + markdown.stdout).not.toContain(control)
    expect(text.stdout).toContain('https://matrix.to/#/!x%60%27%22%24%28id%29%3Cb%3E:evil.test?via=home.test')
    expect(text.stdout.length).toBeLessThan(5000)
    const prose = markdown.stdout.replace(/^(`{3,})\n[^]*?\n\1$/gm, '')
    expect(prose).toContain('img src')
    expect(prose).not.toMatch(/(?<!\\)<img|\*\*bold|(?<!\\)\[link|@room/)
    expect(home.requests.filter(({ method }) => method !== 'GET')).toEqual([])
  })

  it("does not call a large room's servers fine untested, and says why the admin's view is missing", async () => {
    const members = Array.from({ length: 300 }, (_, n) => `@user${n}:s${n % 30}.test`)
    const { json } = await room(await startHome({}, ['@me:home.test', ...members]), ['--json'])
    expect(json).toMatchObject({ verdict: 'ok', conclusive: false, sweepId: null })
    expect(json.summary).toContain('30 servers, with 300 members, has not been tested')
    expect(json.more).toMatchObject([
      { needs: 'key' },
      { adds: expect.stringContaining('not proxied') },
      { needs: 'sweep' },
    ])
  })

  it('says that a token is wrong, or that the address is no homeserver', async () => {
    expect((await room(await startHome({}), [], 'syt_wrong')).stderr).toContain('does not know this access token')
    const website = await startHttp(() => ({ body: '<h1>Hello</h1>' }))
    expect(await room(website)).toMatchObject({ code: 1, stderr: expect.stringContaining('Check the address') })
  })
})
