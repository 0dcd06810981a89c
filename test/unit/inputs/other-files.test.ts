import { describe, expect, it } from 'vitest'
import { read, serversOf } from '../../support/inputs.ts'

const thrice = (line) => [7, 8, 9].map((n) => line.replace('ADDRESS', `192.0.2.${n}`)).join('\n')

// prettier-ignore
it.each([
  ['access log', thrice('ADDRESS - - [01/Mar/2026:10:00:00 +0100] "GET /_matrix/key/v2/server HTTP/1.1" 200 85 "-" "Synapse/1.163"')],
  ['access log', thrice('home.test:443 ADDRESS - me [01/Mar/2026:10:00:00 +0100] "GET / HTTP/2.0" 404 0')],
  ['access log', thrice('Mar  1 10:00:00 box haproxy[7]: ADDRESS:4000 [01/Mar/2026:10:00:00.123] https~ matrix/s 0/0/0/3/3 200 85 - - ---- "GET / HTTP/1.1"')],
  ['access log', thrice('{"level":"info","ts":1772359200.1,"logger":"http.log.access.log0","request":{"remote_ip":"ADDRESS","host":"home.test"}}')],
  ['access log', thrice('{"ClientAddr":"ADDRESS:4000","ClientHost":"ADDRESS","RequestHost":"home.test","DownstreamStatus":200}')],
  ['access log', thrice('{"host":"home.test","remote_addr":"ADDRESS","status":"200"}')],
  ['access log', `ClientIP,ClientRequestHost,ClientRequestMethod,ClientRequestURI\n${thrice('ADDRESS,home.test,PUT,/_matrix/federation/v1/send/1')}`],
  ['configuration file', 'home.test\nreverse_proxy 10.0.0.5:8008'],
  ['error log', thrice('2026/03/01 10:00:00 [error] 7#7: *1 connect() failed, client: ADDRESS, server: home.test, host: "home.test"')],
  ['Dendrite', 'time="2026-03-01T10:00:00Z" level=warning msg="Failed to join room through server" room_id="!r:a.test" server_name=a.test'],
  ['Dendrite', 'WARN[2026-03-01T10:00:00.000000000Z] Blacklisting a.test due to exceeding backoff threshold'],
  ['conduwuit', '2026-03-01T10:00:00.000000Z  WARN tuwunel_service::sending::send: a.test: request failed'],
  ['conduwuit', '\x1b[2m2026-03-01T10:00:00Z\x1b[0m \x1b[33m WARN\x1b[0m \x1b[2mconduit::api::server_server\x1b[0m: Could not send to a.test'],
  ['another program', thrice('2026-03-01 10:00:00.000 UTC [7] LOG:  connection received, ADDRESS')],
  ['configuration file', 'server {\n  server_name a.test\n    b.test;\n  listen 443 ssl;\n}'],
])('names a file of another kind, as a list and as a log: %s (%#)', async (what, text) => {
  await expect(read(text)).rejects.toThrow(new RegExp(`${what}.*, not a list of servers`))
  await expect(read(text, { asLog: true })).rejects.toThrow(new RegExp(`${what}.*, not a Synapse log`))
})

it('still reads a table that has times in it', async () => {
  const rows = ['checked,server,note', '2026-03-01 10:00:00,a.test,fine', '2026-03-01 10:00:01,b.test,down']
  expect(serversOf(await read(rows.join('\n')))).toEqual(['a.test', 'b.test'])
})

describe("a room's servers", () => {
  const member = (server, membership = 'join') => ({
    type: 'm.room.member',
    state_key: `@u:${server}`,
    sender: `@u:${server}`,
    content: { membership },
  })
  const message = (server) => ({
    type: 'm.room.message',
    sender: `@u:${server}`,
    content: { body: 'see z.test', url: 'mxc://y.test/a' },
  })
  const inJson = (value) => read(JSON.stringify(value))

  it('are those of the members that /sync shows as joined in the end', async () => {
    const rooms = {
      join: {
        '!one:x.test': {
          timeline: { events: [member('left.test', 'leave'), member('new.test'), message('old.test')] },
          state: {
            events: [member('a.test'), member('left.test'), member('new.test', 'invite'), member('banned.test', 'ban')],
          },
        },
        '!two': {
          state_after: { events: [member('b.test'), member('a.test', 'leave')] },
          timeline: { events: [member('b.test', 'leave')] },
        },
      },
      invite: { '!three': { invite_state: { events: [member('inviter.test')] } } },
      leave: { '!four': { state: { events: [member('former.test')] } } },
    }
    const parsed = await inJson({ next_batch: 's1', presence: { events: [message('present.test')] }, rooms })
    expect(parsed).toMatchObject({ format: 'sync', notices: [], duplicates: 0 })
    expect(serversOf(parsed).toSorted()).toEqual(['a.test', 'b.test', 'new.test'])
  })

  it('come with a notice where /sync loads members lazily, as sliding sync does', async () => {
    const lazy = {
      join: { '!one': { summary: { 'm.joined_member_count': 90 }, state: { events: [member('a.test')] } } },
    }
    for (const rooms of [lazy, { '!one': { joined_count: 90, required_state: [member('a.test')] } }]) {
      const parsed = await inJson({ rooms })
      expect([serversOf(parsed), parsed.notices]).toEqual([['a.test'], [expect.stringContaining('only some members')]])
    }
  })

  it("are those of the joined members in federation's /state, and not in its auth chain", async () => {
    const parsed = await inJson({
      auth_chain: [member('former.test')],
      pdus: [member('a.test'), member('former.test', 'leave')],
    })
    expect([parsed.format, serversOf(parsed)]).toEqual(['state', ['a.test']])
  })

  it("are those of the joined members and the senders in Element's export", async () => {
    const messages = [
      member('a.test'),
      member('left.test'),
      message('b.test'),
      member('left.test', 'leave'),
      message('b.test'),
    ]
    const parsed = await inJson({ room_name: 'Garden', room_creator: '@u:creator.test', messages })
    expect([parsed.format, serversOf(parsed).toSorted(), parsed.duplicates]).toEqual([
      'export',
      ['a.test', 'b.test'],
      0,
    ])
  })
})

it('takes no long name with capitals for a token', async () => {
  expect(serversOf(await read('OurVeryLongServerName2026.test'))).toEqual(['ourverylongservername2026.test'])
})
