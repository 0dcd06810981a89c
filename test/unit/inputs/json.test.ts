import { describe, expect, it } from 'vitest'
import { hintsOf, read, serversOf } from '../../support/inputs.ts'

const member = (user, membership = 'join') => ({
  type: 'm.room.member',
  state_key: user,
  sender: '@inviter:sender.example',
  user_id: '@inviter:sender.example',
  content: { membership, displayname: 'synapse.http - 1 - INFO - GET-1 - a "quoted" \\ name' },
  unsigned: { prev_content: { membership: 'join' } },
})
const hints = { 'b.example': { retry_after: 3_600_000 } }
const partial = { origin: 'a.example', servers_in_room: ['a.example', 'b.example'], retry_hints: hints }
const json = (value) => JSON.stringify(value, null, 2)

describe('a /send_join response', () => {
  it.each([
    ['with omit_members', json({ ...partial, members_omitted: true, state: [member('@x:a.example')] })],
    [
      'with the unstable name',
      json({ 'org.matrix.msc4136.retry_hints': hints, servers_in_room: partial.servers_in_room }),
    ],
    ['in the old envelope', json([200, partial])],
    [
      'with full state, where only joined members count',
      json({
        auth_chain: [member('@x:auth.example')],
        state: [
          member('@x:a.example'),
          member('@y:a.example'),
          member('@z:left.example', 'leave'),
          member('@x:b.example'),
        ],
        retry_hints: hints,
      }),
    ],
    [
      'as a proposal prints it: an ellipsis, no braces, trailing commas',
      '...\n"servers_in_room": [\n"a.example",\n"b.example"\n],\n"retry_hints": {\n"b.example": {\n"retry_after": 3600000,\n}\n}\n',
    ],
    [
      'with comments and a code fence',
      `\`\`\`json\n// saved today\n${json(partial).replace('{', '{ /* a\nb */ ...,')}\n\`\`\``,
    ],
    [
      'from curl -i, prompt and all',
      `$ curl -i https://a.example/\r\nHTTP/1.1 100 Continue\r\n\r\nHTTP/2 200 \r\ncontent-type: application/json\r\n\r\n${json(partial)}%`,
    ],
  ])('is read %s', async (_form, text) => {
    const parsed = await read(text)
    expect(parsed).toMatchObject({ format: 'send-join', notices: [], duplicates: 0 })
    expect(hintsOf(parsed)).toEqual({ 'a.example': 0, 'b.example': 3_600_000 })
  })

  it.each([
    ['a remark', `Here is what we got:\n\n${json(partial)}`, '1 line, from line 1'],
    ['a command of two lines', `$ curl \\\n  https://hs.example/x\n${json(partial)}`, '1 line, from line 2'],
    ['prompts', `PS C:\\> curl.exe x\n${JSON.stringify(partial)}PS C:\\> echo "a / b\n`, '2 lines, from line 1'],
    [
      'curl -v',
      `* Trying\n< HTTP/2 200\n${JSON.stringify([200, partial])}\n* Connection #0 left intact`,
      '3 lines, from line 1',
    ],
  ])('is found beside %s', async (_form, text, where) => {
    for (const chunkLength of [3, 65_536]) {
      const parsed = await read(text, { chunkLength })
      expect(hintsOf(parsed)).toEqual({ 'a.example': 0, 'b.example': 3_600_000 })
      expect(parsed.notices).toEqual([`Skipped text outside the JSON on ${where}.`])
    }
  })

  it.each([
    ['ellipses among names', '{"servers_in_room": [..., "a.example", …, "b.example", ...], ...}'],
    ["Python's numbers", '{"a": NaN, "b": [Infinity, -Infinity], "servers_in_room": ["a.example", "b.example"]}'],
    ['a bad escape and a tab in a string', '{"a": "\\ \t // ...", "servers_in_room": ["a.example", "b.example"]}'],
    ['no-break spaces', '{\u00a0"servers_in_room"\u00a0:\u00a0["a.example"\u00a0,"b.example"], "a": 1\n,"b"\n:\ntrue}'],
    ['commas between documents', '{"servers_in_room": ["a.example"]},\n{"servers_in_room": ["b.example"]},'],
  ])('is read with %s', async (_form, text) => {
    expect(serversOf(await read(text))).toEqual(['a.example', 'b.example'])
  })

  it('prefers a stable hint to an unstable one, and leaves it uncapped', async () => {
    const unstable = { 'a.example': { retry_after: 5 }, 'b.example': { retry_after: 5 } }
    const retry_hints = { 'b.example': { retry_after: 604_800_000_000 } }
    const parsed = await read(json({ ...partial, retry_hints, 'org.matrix.msc4136.retry_hints': unstable }))
    expect(hintsOf(parsed)).toEqual({ 'a.example': 5, 'b.example': 604_800_000_000 })
  })

  it('drops each bad hint and each bad name with a notice, and keeps the rest', async () => {
    const parsed =
      await read(`{"servers_in_room": ["a.example", "b.example", "no way", 7, "c.example"], "retry_hints": {
      "a.example": {"retry_after": -1},
      "b.example": {"retry_after": "60"},
      "c.example": 60,
      "gone.example": {"retry_after": 60}}}`)
    expect(hintsOf(parsed)).toEqual({ 'a.example': 0, 'b.example': 0, 'c.example': 0 })
    expect(parsed.notices).toEqual([
      'Line 1: skipped an entry that is not a server name.',
      'Line 1: skipped an entry that is not a server name.',
      'Line 2: dropped the hint for a.example: -1 is negative.',
      'Line 3: dropped the hint for b.example: it is not a number.',
      'Line 4: dropped the hint for c.example: it is not of the form {"retry_after": milliseconds}.',
      'Line 5: dropped the hint for gone.example: that server is not in the room.',
    ])
  })

  it('warns when members are omitted and nothing lists the servers', async () => {
    const { notices } = await read(json({ members_omitted: true, state: [member('@x:a.example')] }))
    expect(notices).toEqual([expect.stringContaining('may have more servers')])
  })
})

describe('other JSON', () => {
  it.each([
    ['/joined_members', 'members', { joined: { '@x:a.example': { display_name: 'X' }, '@y:b.example:8448': {} } }],
    [
      '/members',
      'members',
      { chunk: [member('@x:a.example'), member('@b:ban.example', 'ban'), member('@y:b.example:8448')] },
    ],
    ['/state', 'members', [member('@x:a.example'), member('@i:no.example', 'invite'), member('@y:b.example:8448')]],
    ["the admin API's members", 'members', { members: ['@x:a.example', '@y:b.example:8448'], total: 2 }],
    ['an array of names', 'list', ['a.example', 'B.example:8448']],
  ])('reads %s', async (_name, format, value) => {
    const parsed = await read(json(value))
    expect(parsed).toMatchObject({ format, notices: [] })
    expect(serversOf(parsed)).toEqual(['a.example', 'b.example:8448'])
  })

  const rows = [
    { destination: 'a.example', retry_interval: 0, failure_ts: null },
    { retry_interval: 600_000, destination: 'b.example' },
  ]
  it.each([
    ['a page', json({ destinations: rows, total: 2 })],
    ['pages one after another', json({ destinations: [rows[0]], next_token: '1' }) + json({ destinations: [rows[1]] })],
    ['an array of rows', json(rows)],
    ['a row a line', rows.map((row) => JSON.stringify(row)).join('\n')],
  ])('takes retry_interval for the hint in %s', async (_form, text) => {
    const parsed = await read(text)
    expect(parsed).toMatchObject({ format: 'destinations', notices: [] })
    expect(hintsOf(parsed)).toEqual({ 'a.example': 0, 'b.example': 600_000 })
  })

  it('says when there are more pages', async () => {
    expect((await read(json({ destinations: rows, next_token: '2' }))).notices[0]).toContain('next_token')
  })

  it('leaves a recording to its own reader', async () => {
    expect(await read(json({ format: 'fedlens-recording', destinations: rows }))).toEqual({ kind: 'recording' })
  })
})

it.each([
  ['{\n"servers_in_room": [\n"a.example"\n"b.example"]}', /^line 4: .*at or after "b.example": expected ','/],
  ['{\n"servers_in_room": [\n"a.example",\n"b.exa', /^line 4: .*"b.exa" has no closing quote/],
  ['{\n"servers_in_room": [\n"a.example",', /^line 3: .*array that opens on line 2 is closed/],
  ["{\n'servers_in_room': []}", /^line 2: .*straight double quotes/],
  ['HTTP/2 200\r\nserver: x\r\n\r\n{"state": [oops]}', /^line 4: .*"oops"/],
  ['HTTP/1.1 502 Bad Gateway\r\n\r\n<html>', /^line 1: the response is an error: HTTP\/1.1 502/],
  ['{"errcode": "M_FORBIDDEN", "error": "Not invited"}', /error from a homeserver.*M_FORBIDDEN Not invited/],
  ['{"servers_in_room": ["a.example"]}\n"retry_hints": {}}', /^line 2: .*the end of the file/],
  ['{"a": [1\n2], "servers_in_room": ["a.example"]}', /^line 2: broken JSON/],
  ['{"a": ,\n"servers_in_room": ["a.example"]}', /^line 1: broken JSON/],
  ['{"hello": "world"}', /names no servers/],
  ['<!DOCTYPE html><title>Sign in</title>', /HTML/],
])('refuses %j with its cause', async (text, message) => {
  await expect(read(text)).rejects.toMatchObject({ code: 'invalid-input', message: expect.stringMatching(message) })
})
