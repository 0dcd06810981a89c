import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:https'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { startHttp } from '../../support/admin-api.ts'
import { HOSTILE, secretFile } from '../../support/alert-services.ts'
import { alertingTo } from '../../support/alerting.ts'
import { runCli, startCli } from '../../support/cli.ts'
import { lacks } from '../../support/programs.ts'
import { startSynapse } from '../../support/synapse.ts'
import { testCa } from '../../support/test-ca.ts'

describe.skipIf(lacks('Alerts to a Matrix room', 'synapse'))('a room on a real Synapse', () => {
  let synapse, alice, bot
  beforeAll(async () => {
    synapse = await startSynapse()
    ;[alice, bot] = await Promise.all([synapse.register('alice'), synapse.register('bot')])
  })
  afterAll(() => synapse?.stop())

  const channelTo = (room, homeserver = synapse.clientUrl) => ({ kind: 'matrix', homeserver, room, token: bot.token })

  function tryRoom(room, { token = bot.token, homeserver = synapse.clientUrl } = {}) {
    const flags = ['--matrix-room', room, '--matrix-homeserver', homeserver, '--matrix-token-file', secretFile(token)]
    return runCli(['watch', '--test-alert', '--timeout', '60', ...flags])
  }

  it('notifies its members and highlights nobody, even from an account that may mention the room', async () => {
    const room = await bot.createRoom()
    await alice.join(room)
    const detail = `alice ${alice.id} ${HOSTILE}`
    async function unread() {
      const filter = encodeURIComponent(JSON.stringify({ room: { rooms: [room], timeline: { limit: ++limit } } }))
      return (await alice.request('GET', `/_matrix/client/v3/sync?filter=${filter}`)).rooms.join[room]
        .unread_notifications
    }
    let limit = 0

    alertingTo(channelTo(room)).alert({ detail })
    await expect.poll(unread).toEqual({ notification_count: 1, highlight_count: 0 })
    const { chunk } = await alice.request('GET', `/_matrix/client/v3/rooms/${room}/messages?dir=b&limit=1`)
    expect(chunk[0].content).toEqual({
      msgtype: 'm.text',
      body: expect.stringMatching(/^a\.test is down\.\nalice .*<a href/),
      'm.mentions': {},
    })

    // The control: the same words, sent plainly, do highlight.
    await bot.send(room, detail)
    await expect.poll(unread).toEqual({ notification_count: 2, highlight_count: 1 })
  })

  it('is joined on an invitation, and may be given by an alias, an ID or a link', async () => {
    const room = await alice.createRoom({ preset: 'private_chat', room_alias_name: 'alerts' })
    const alias = `#alerts:${synapse.serverName}`
    expect(await tryRoom(alias)).toMatchObject({ code: 1, stdout: expect.stringMatching(/403 \(.*not invited/) })

    await alice.invite(room, bot.id)
    for (const form of [alias, room, `https://matrix.to/#/${encodeURIComponent(alias)}`])
      expect(await tryRoom(form)).toMatchObject({ code: 0, stdout: expect.stringContaining('accepted the test') })
    expect(await alice.messages(room)).toEqual(Array(3).fill(expect.stringContaining('a test from Fedlens')))
  })

  it('is joined again after a kick and a new invitation, and then gets what was waiting', async () => {
    const room = await alice.createRoom({ preset: 'private_chat', invite: [bot.id] })
    const { alert, problems } = alertingTo(channelTo(room))
    alert({ message: 'first' })
    await expect.poll(() => alice.messages(room)).toEqual(['first'])

    await alice.request('POST', `/_matrix/client/v3/rooms/${encodeURIComponent(room)}/kick`, { user_id: bot.id })
    alert({ message: 'second' })
    await expect.poll(() => problems).toEqual([expect.stringContaining('403')])
    await alice.invite(room, bot.id)
    await expect.poll(async () => (await alice.messages(room)).toSorted()).toEqual(['first', 'second'])
  })

  it('gets what was waiting once a new token is in its file', async () => {
    const [room, tokenFile] = [await bot.createRoom(), secretFile('syt_revoked')]
    const flags = ['--matrix-room', room, '--matrix-homeserver', synapse.clientUrl, '--matrix-token-file', tokenFile]
    const cli = startCli(['watch', 'a.test', '--timeout', '60', ...flags])
    onTestFinished(() => cli.stop())
    await cli.printed(/answered 401/)
    writeFileSync(tokenFile, bot.token)
    await expect.poll(() => bot.messages(room)).toEqual([expect.stringContaining('offline')])
  })

  it('names the cause of each refusal', async () => {
    const muted = await alice.createRoom({ power_level_content_override: { events_default: 50 } })
    const website = await startHttp(() => ({ body: '<html>' }))
    const said = async (...args) => (await tryRoom(...args)).stdout
    expect(await said(muted)).toMatch(/403 \(You don't have permission to post/)
    expect(await said(muted, { token: 'syt_wrong_token' })).toMatch(/401 \(Invalid access token/)
    expect(await said(`#none:${synapse.serverName}`)).toMatch(/404 \(Room alias .* not found/)
    expect(await said(muted, { homeserver: website.url })).toContain('did not come from a Matrix client API')
  })

  it('gets an alert once, though the answer to it was lost', async () => {
    const room = await bot.createRoom()
    const relay = await startHttp(async ({ method, path, headers: { authorization }, body }) => {
      const answer = await fetch(synapse.clientUrl + path, { method, headers: { authorization }, body })
      return relay.requests.length === 1 ? { status: 504 } : { body: await answer.json() }
    })
    const { alert, outbox } = alertingTo(channelTo(room, relay.url))
    alert()
    await expect.poll(() => outbox.delivery.waiting).toBe(0)
    expect([relay.requests.length, await bot.messages(room)]).toEqual([2, ['a.test is down.']])
  })
})

it("waits for a name's .well-known file, and sends no token to its website meanwhile", async () => {
  const [ca, asked] = [await testCa(), []]
  const website = createServer(await ca.issue('home.test'), ({ url }, response) => {
    asked.push(url)
    response.writeHead(url.includes('.well-known') ? 503 : 404).end()
  })
  await once(website.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => website.close().closeAllConnections())
  const flags = { caFile: ca.file, connectTo: [`home.test:443:127.0.0.1:${website.address().port}`] }
  const { alert, outbox, problems } = alertingTo(
    { kind: 'matrix', homeserver: 'home.test', room: '!a:home.test', token: 'x' },
    { flags },
  )
  alert()
  await expect.poll(() => problems).toHaveLength(1)
  expect([outbox.delivery.waiting, new Set(asked)]).toEqual([1, new Set(['/.well-known/matrix/client'])])
})
