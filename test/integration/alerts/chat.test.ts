import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { parseChannel } from '../../../electron/features/watch/channels/parse.ts'
import { HOUR_MS } from '../../../shared/basics/time.ts'
import { startHttp } from '../../support/admin-api.ts'
import { asDiscord, asSlack, HOSTILE, secretFile, startNtfy } from '../../support/alert-services.ts'
import { alertingTo } from '../../support/alerting.ts'
import { hasSignals, runCli, startCli } from '../../support/cli.ts'
import { filesHolding } from '../../support/files.ts'
import { lacks } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'

const SECRET = 'aB3-secret_9z'

/** The body of one alert, once the service has taken it. */
async function posted(kind, service, changes) {
  const { url, requests } = await startHttp(service)
  const { alert, outbox, problems } = alertingTo({ kind, url: `${url}/api/webhooks/1/${SECRET}?thread_id=7` })
  alert(changes)
  await expect.poll(() => outbox.delivery.waiting).toBe(0)
  expect(problems).toEqual([])
  return { ...JSON.parse(requests[0].body), query: requests[0].query }
}

describe('Discord', () => {
  it('is asked to confirm, to mention nobody and to preview no link', async () => {
    const body = await posted('discord', asDiscord, { message: 'a_b_c.test is down.', detail: HOSTILE })
    expect(body).toMatchObject({ allowed_mentions: { parse: [] }, flags: 4 })
    expect(Object.fromEntries(body.query)).toEqual({ thread_id: '7', wait: 'true' })
    const [headline, opening, quoted, closing, ...more] = body.content.split('\n')
    expect([headline, opening, closing, more]).toEqual(['a\\_b\\_c.test is down.', '```', '```', []])
    expect(quoted).toContain('**bold**')
    expect(quoted).not.toMatch(/`|@\w|@&|\p{Cc}|\u202e/u)
  })

  it.each(['*', '@', '\u0007', '😀', 'x😀'])('takes a very long alert of %j', async (text) => {
    const body = await posted('discord', asDiscord, { message: text.repeat(9000), detail: text.repeat(9000), at: 0 })
    expect(body.content.isWellFormed()).toBe(true)
  })
})

describe('Slack', () => {
  it('gets text with its three control characters escaped, and markup off', async () => {
    const body = await posted('slack', asSlack, { detail: HOSTILE })
    expect(body).toMatchObject({ mrkdwn: false, unfurl_links: false })
    expect(body.text).toMatch(/^a\.test is down\.\n.*&lt;!channel&gt;.* &amp; /)
    expect(body.text).not.toMatch(/[<>]|@\w/)
  })

  it('is told when an alert has had to wait', async () => {
    const { text } = await posted('slack', asSlack, { at: Date.now() - 2 * HOUR_MS })
    expect(text).toBe('a.test is down. (Delayed: this happened 2 h ago.)')
  })
})

it.each([
  ['https://discord.com/api/webhooks/1/x', 'discord'],
  ['https://canary.discordapp.com/api/v10/webhooks/1/x', 'discord'],
  ['https://discord.com/api/webhooks/1/x/slack', 'slack'],
  ['https://hooks.slack.com/services/T/B/x', 'slack'],
  ['https://hooks.slack.com/triggers/T/1/x', 'webhook'],
  ['https://notdiscord.com/api/webhooks/1/x', 'webhook'],
])('a plain webhook at %s gets the body of: %s', (url, kind) => {
  expect(parseChannel({ kind: 'webhook', url }).kind).toBe(kind)
})

it.each([
  ['slack', { status: 410, body: 'channel_is_archived' }, 'it answered 410 (channel_is_archived)'],
  ['discord', { status: 404, body: { message: 'Unknown Webhook', code: 10015 } }, 'it answered 404 (Unknown Webhook)'],
  ['discord', { status: 404, body: { message: `No route /hooks/${SECRET}` } }, 'it answered 404.'],
  ['slack', { body: '\n<!doctype html><title>Sign in</title>' }, 'the response was a web page'],
])('a test of %s names the refusal %j, and never the secret', async (kind, answer, words) => {
  const { url } = await startHttp(() => answer)
  const { code, stdout, stderr } = await runCli([
    'watch',
    '--test-alert',
    `--${kind}`,
    secretFile(`${url}/hooks/${SECRET}`),
  ])
  expect([code, stdout, stderr]).toEqual([1, expect.stringContaining(words), ''])
  expect(stdout).not.toContain(SECRET)
})

it.each([
  [['--test-alert'], 'Say where the test goes'],
  [[], 'Name a server to watch'],
  [['a.test', '--discord', `discord.com/api/webhooks/1/${SECRET}`], 'or a file that contains one'],
  [['a.test', '--slack', secretFile(`${SECRET}\n${SECRET}`)], 'must be an http'],
  [['a.test', '--ntfy', 'http://127.0.0.1:9/a', '--ntfy-token-file', SECRET], 'there is no such file'],
  [['a.test', '--slack', SECRET.repeat(99)], '--token-file'],
  [['a.test', '--slack', secretFile('')], 'is empty'],
  [['a.test', '--ntfy', 'http://127.0.0.1:9/'], 'must end in the topic'],
  [['a.test', '--ntfy-token-file', secretFile(SECRET)], 'with --ntfy'],
  [['a.test', '--matrix-room', '#a:a.test'], '--matrix-homeserver'],
  [['a.test', '--matrix-room', '#a:a.test', '--matrix-homeserver', 'localhost:9'], 'FEDLENS_MATRIX_TOKEN'],
  [
    ['a.test', '--matrix-room', 'a', '--matrix-homeserver', 'localhost:9', '--matrix-token-file', secretFile(SECRET)],
    'not a room',
  ],
])('exits with 2, and repeats no secret, for mistake %#', async (args, cause) => {
  const { code, stderr } = await runCli(['watch', ...args])
  expect([code, stderr]).toEqual([2, expect.stringContaining(cause)])
  expect(stderr).not.toContain(SECRET)
})

describe.skipIf(lacks('Alerts to ntfy', 'ntfy'))('a real ntfy', () => {
  let ntfy
  beforeAll(async () => void (ntfy = await startNtfy()))
  afterAll(() => ntfy?.stop())

  it('shows a problem at a high priority, as plain text however long', async () => {
    const { alert } = alertingTo({ kind: 'ntfy', url: `${ntfy.url}/open-1/`, token: '' })
    alert({ detail: HOSTILE })
    alert({ event: 'recovered', message: '€'.repeat(9000), detail: '€'.repeat(9000) })
    await expect.poll(() => ntfy.messages('open-1')).toHaveLength(2)
    const [down, up] = await ntfy.messages('open-1')
    expect(down).toMatchObject({ title: 'Fedlens', priority: 4, tags: ['warning'] })
    expect(down.message).toMatch(/^a\.test is down\.\n.*\*\*bold\*\*/)
    expect([down.content_type, up.attachment, up.priority]).toEqual([undefined, undefined, 3])
    expect(up.message).toMatch(/^€+…\n€+…$/)
  })

  it('takes a test on a protected topic only with its token', async () => {
    const args = ['watch', '--test-alert', '--json', '--ntfy', secretFile(`${ntfy.url}/private`)]
    expect(await runCli(args)).toMatchObject({
      code: 1,
      json: { channels: [{ kind: 'ntfy', delivered: false, message: expect.stringContaining('403 (forbidden)') }] },
    })
    expect(await runCli([...args, '--ntfy-token-file', secretFile(ntfy.token)])).toMatchObject({ code: 0 })
    expect(await runCli(args, { env: { FEDLENS_NTFY_TOKEN: ntfy.token } })).toMatchObject({ code: 0 })
    expect(await ntfy.messages('private')).toHaveLength(2)
  })

  it("gets a watch's alert while another channel is away, and no secret is printed or stored", async ({
    onTestFinished,
  }) => {
    const lab = await startLab([{ name: 'a.test', fault: 'tls.expired' }])
    onTestFinished(() => lab.close())
    const dataDir = scratchDir()
    const channels = ['--discord', `http://127.0.0.1:9/${SECRET}`, '--ntfy', secretFile(`${ntfy.url}/open-${SECRET}`)]
    const cli = startCli(['watch', 'a.test', ...channels, ...lab.flags, '--timeout', '60'], { dataDir })
    onTestFinished(() => cli.stop())
    await expect
      .poll(() => ntfy.messages(`open-${SECRET}`))
      .toMatchObject([{ message: expect.stringMatching(/^a\.test is down\. Certificate expired\./) }])
    await cli.printed(/Discord at 127\.0\.0\.1:9 failed/)

    const { stdout, stderr } = await cli.stop()
    expect(stderr).toContain('can see the URL after --discord')
    if (hasSignals) expect(stderr).toContain('had not accepted 1 alert')
    expect(stdout + stderr).not.toContain(SECRET)
    expect(filesHolding(dataDir, SECRET)).toEqual([])
  })
})
