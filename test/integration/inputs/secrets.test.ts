import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import fc from 'fast-check'
import { expect, it, onTestFinished } from 'vitest'
import { fileLog } from '../../../electron/core/app/log-file.ts'
import { inputHandlers, offeredFiles } from '../../../electron/api/inputs.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { read } from '../../support/inputs.ts'
import { contentsOf, leaksOf } from '../../support/leaks.ts'
import { largeRoom, recordingOf, saveRecording } from '../../support/recordings.ts'
import { scratchDir } from '../../support/scratch.ts'
import {
  described,
  failed,
  JOIN,
  logOf,
  MAKE_JOIN,
  noKey,
  REFUSED,
  refusedJoin,
  said,
  SEND,
  served,
  status,
  told,
  unauthenticated,
  wellKnownFails,
} from '../../support/synapse-lines.ts'
import { openWindowApi } from '../../support/window-api.ts'

const ALPHANUMERIC = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789'
const textOf = (alphabet, length) =>
  fc.noBias(fc.string({ unit: fc.constantFrom(...alphabet), minLength: length, maxLength: length }))
const shaped = (make, ...lengths) =>
  fc.tuple(...lengths.map((length) => textOf(ALPHANUMERIC, length))).map((parts) => make(...parts))

/** These are told by their looks, wherever they stand. */
const TOKENS = fc.oneof(
  shaped((user, random, check) => `syt_${user}_${random}_${check}`, 7, 20, 6),
  shaped((random, check) => `mct_${random}_${check}`, 30, 6),
  shaped((rest) => `MDAxY2xvY2F0aW9u${rest}`, 60),
  shaped((head, body, signature) => `eyJ${head}.eyJ${body}.${signature}`, 17, 30, 43),
  textOf('0123456789abcdef', 64),
  textOf(`${ALPHANUMERIC}+/`, 43).map((seed) => `ed25519 a_Key1 ${seed}`),
)

/** These are told only by their place. A generated secret may contain any punctuation but a quote or a space. */
const PASSWORDS = fc.oneof(textOf('abcdefghijklmnopqrstuvwxyz', 12), textOf(`${ALPHANUMERIC}.,;^*_+=~-`, 16))
// prettier-ignore
const PLACES = [
  (secret) => `password=${secret}`,
  (secret) => `{'password': '${secret}', 'user': 'me'}`,
  (secret) => `"registration_shared_secret": "${secret}"`,
  (secret) => `macaroon_secret_key: ${secret}`,
  (secret) => `accessToken=${secret}`,
  (secret) => `Authorization: Bearer ${secret}`,
  (secret) => `{b'Authorization': [b'Basic ${secret}']}`,
  (secret) => `postgres://synapse:${secret}@db.test/synapse`,
  (secret) => `proxy me:${secret}@squid:3128`,
  (secret) => `curl -u me:${secret}`,
  (secret) => `Command AUTH ${secret} failed`,
  (secret) => `https://a.test/callback?code=${secret}&state=1`,
  (secret) => `X-Matrix origin="a.test",key="ed25519:a",sig="${secret}"`,
]

const PLANTED = fc.oneof(
  TOKENS.map((secret) => ({ secret: secret.split(' ').at(-1), text: secret })),
  fc
    .tuple(
      fc.oneof(
        PASSWORDS,
        shaped((random) => `syt_${random}`, 30),
      ),
      fc.constantFrom(...PLACES),
    )
    .map(([secret, place]) => ({ secret, text: place(secret) })),
)

const json = JSON.stringify
const member = { type: 'm.room.member', state_key: '@u:a.test', sender: '@u:a.test' }
const query = (secret) => `access_token=${secret}`
const crash = (text) => [
  'Traceback (most recent call last):',
  `  File "db.py", line 1, in connect`,
  `    connect(${text})`,
  `psycopg2.OperationalError: no way in: ${text}`,
]

/** An input of each kind, with the text where a secret could get to. `secret` is the bare value. */
// prettier-ignore
const INPUTS = {
  "a log's error": (text) => logOf(failed('a.test', `ProxyConnectError('refused ${text} there')`)),
  "a log's long error": (text) => logOf(failed('a.test', `KeyError(${'word '.repeat(30)}${text} ${'word '.repeat(60)})`)),
  "a log's error, cut within it": (text) => logOf([960, 970, 980].map((length) => failed(`a${length}.test`, `KeyError(${'w '.repeat(length / 2 - 10)}${text})`))),
  "a log's reason": (text) => logOf(refusedJoin(403, `Not with ${text}`), refusedJoin(401, `${noKey('home.test')} ${text}`)),
  "a log's URLs": (_text, secret) => logOf(
    failed('a.test', status(403), { path: `${MAKE_JOIN}&${query(secret)}`, request: 'POST-1' }),
    told(`${JOIN}&${query(secret)}`, 403, 'Server is banned from room'),
    served(`/federation/v1/openid/userinfo?${query(secret)}`, 404),
  ),
  "a log's agent": (text) => logOf(unauthenticated(noKey('a.test'), { agent: `Synapse/1 ${text.replaceAll('"', "'")}` })),
  "a log's traceback": (text) => logOf(said('Failed to make_join via a.test', 'POST-1', 'WARNING'), crash(text), said(`Failed handle request via 'Send': ${described(SEND)}`, 'PUT-2', 'ERROR'), crash(text)),
  "a log's refused event": (text) => logOf([said(`TX [a.test] {1} Remote returned error for $e: {'error': '${text}'}`)]),
  "a log's .well-known": (text) => logOf(wellKnownFails('a.test', `InfiniteRedirection ${text}`), failed('a.test', REFUSED)),
  "a log's names": (text) => logOf(failed(text, REFUSED), said(`Server hostname: ${text}`), said(`Instance name: ${text}`), failed('a.test', REFUSED)),
  'a structured log': (text) => json({ log: failed('a.test', `KeyError(${text})`)[3], namespace: 'synapse', level: 'INFO', url: text }),
  'a list': (text) => `a.test\n${text}\nb.test, ${text}\nc.test`,
  'a table': (text) => `destination\tretry_interval\na.test\t${text}\n${text}\t5\nb.test\t0`,
  'a JSON list': (text, secret) => json(['a.test', text, secret.replaceAll('.', '')]),
  'a /send_join response': (text) => json({ servers_in_room: ['a.test', text], retry_hints: { [text]: { retry_after: 5 }, 'a.test': { retry_after: text } } }),
  'a /sync response': (text) => json({ next_batch: text, rooms: { join: { '!r': { state: { events: [{ ...member, content: { membership: 'join', displayname: text } }] } } } } }),
  'an export': (text) => json({ topic: text, messages: [{ type: 'm.room.message', sender: '@u:a.test', content: { body: text } }] }),
  'JSON that is cut short': (_text, secret) => `{"database": {"args": {"password": "${secret}`,
  'broken JSON': (_text, secret) => `{"database": {"args": {"password": ${secret}}}}`,
  "a homeserver's error": (text) => json({ errcode: 'M_UNKNOWN_TOKEN', error: `Unknown ${text}` }),
  'an HTTP error': (text) => `HTTP/1.1 401 Unauthorized\n\nNo way in with ${text}`,
  'a command and its output': (text) => `curl -H '${text}' https://a.test/members\n${json({ members: ['@u:a.test'] })}`,
  'a configuration file': (text, secret) => `server_name: a.test\nform_secret: "${secret}"\nreport_stats: false\nnote: ${text}`,
  'an access log': (_text, secret) => `192.0.2.7 - - [01/Mar/2026:10:00:00 +0100] "GET /sync?${query(secret)} HTTP/1.1" 200 85`,
  "another homeserver's log": (text) => `time="2026-03-01T10:00:00Z" level=error msg="dendrite cannot connect" error="${text}"`,
}

it.each(Object.keys(INPUTS))('shows no secret from %s', async (kind) => {
  const property = fc.asyncProperty(PLANTED, fc.boolean(), async ({ secret, text }, asLog) => {
    const shown = await read(INPUTS[kind](text, secret), { asLog }).then(json, ({ message }) => message)
    expect(leaksOf(secret, shown), shown).toEqual([])
  })
  await fc.assert(property, { numRuns: 150 })
})

it('writes none to the terminal, the database, a recording or a resolver', async () => {
  const lab = await startLab([{ name: 'a.test' }])
  onTestFinished(() => lab.close())
  const [seen, dataDir, folder] = [lab.record(), scratchDir(), scratchDir()]
  const planted = fc.sample(PLANTED, Object.keys(INPUTS).length + 1)
  const run = (...args) => runCli([...args, ...lab.flags], { dataDir })
  const results = []

  for (const [index, make] of Object.values(INPUTS).entries()) {
    const file = path.join(folder, `input-${index}`)
    writeFileSync(file, make(planted[index].text, planted[index].secret))
    const sweep = await run('sweep', file, '--json')
    results.push(
      sweep,
      ...(sweep.json ? [await run('sweeps', 'export', String(sweep.json.sweep.id), '--output', '-')] : []),
    )
  }
  results.push(await run('log', folder, '--all'), await run('log', folder, '--json'))

  const recording = readFileSync(saveRecording(recordingOf(largeRoom(3))), 'utf8')
  const withSecret = recording.replace(/\}\s*$/, `,"note":${json(planted.at(-1).text)}}`)
  results.push(await runCli(['sweeps', 'import', '-'], { dataDir, input: withSecret }))

  expect(results.filter(({ stdout }) => stdout.includes('fedlens-recording')).length).toBeGreaterThan(10)
  const written = [
    ...results.flatMap(({ stdout, stderr }) => [stdout, stderr]),
    ...contentsOf(dataDir),
    json(seen.queries),
  ].join('\n')
  expect(written).toContain('<hidden>')
  expect(planted.flatMap(({ secret }) => leaksOf(secret, written))).toEqual([])
})

/** A homeserver with OAuth whose tokens are due at once. After `refuse()` its errors repeat the request's secrets. */
async function startOAuthHomeserver() {
  const api = await startAdminApi([{ destination: 'a.test', retry_last_ts: 1, retry_interval: 5000, failure_ts: 1 }])
  const issued = []
  let isRefusing = false
  const endpoints = ['authorization', 'device_authorization', 'registration', 'revocation', 'token']
  const metadata = Object.fromEntries(endpoints.map((name) => [`${name}_endpoint`, `${api.url}/${name}`]))
  function issue() {
    // Some have no look by which they could be hidden.
    const tokens = fc.sample(
      fc.oneof(
        PASSWORDS,
        shaped((random, check) => `mat_${random}_${check}`, 30, 6),
      ),
      2,
    )
    issued.push(...tokens)
    return { access_token: tokens[0], refresh_token: tokens[1], token_type: 'bearer', expires_in: 0 }
  }
  const answers = {
    '/_matrix/client/v1/auth_metadata': () => ({ issuer: api.url, ...metadata }),
    '/_matrix/client/v3/account/whoami': () => ({ user_id: '@admin:home.test' }),
    '/registration': () => ({ client_id: 'one' }),
    '/device_authorization': () => ({
      device_code: 'd',
      user_code: 'U',
      verification_uri: api.url,
      expires_in: 60,
      interval: 0.01,
    }),
    '/token': issue,
  }
  api.intercept = ({ path: asked, body, headers }) => {
    if (issued.includes(headers.authorization?.slice('Bearer '.length))) headers.authorization = `Bearer ${TOKEN}`
    const echo = { error: 'invalid_request', error_description: `Not with ${decodeURIComponent(body)}` }
    if (isRefusing && ['/token', '/revocation'].includes(asked))
      return { status: 400, headers: { 'content-type': 'application/json' }, body: echo }
    return answers[asked] && { body: answers[asked]() }
  }
  return { url: api.url, issued, refuse: () => (isRefusing = true) }
}

it("writes no token of a sign-in anywhere but in the sign-in's own file", async () => {
  const [homeserver, dataDir] = [await startOAuthHomeserver(), scratchDir()]
  const run = (...args) => runCli(args, { dataDir })
  const window = openWindowApi({ dataDir, log: fileLog(dataDir) })
  const events = []
  window.context.events.onAny((event) => events.push(event))
  const { id } = await window.call('homeservers.connect', { address: homeserver.url, credentials: { kind: 'browser' } })
  const results = [
    await run('login', homeserver.url, '--json'),
    await run('destinations', 'triage', '--json'),
    await run('sweeps', 'export', '1', '--output', '-'),
  ]
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0])

  homeserver.refuse()
  await window.call('homeservers.refresh', { id })
  results.push(await run('destinations', 'list'), await run('logout'), await window.list(), events)
  await window.call('homeservers.disconnect', { id })
  await window.context.close()

  const written = [json(results), ...contentsOf(dataDir)].join('\n')
  expect(written).toMatch(/invalid_request[^]*may still be signed in/)
  expect(homeserver.issued.flatMap((token) => leaksOf(token, written))).toEqual([])
})

it('keeps no readable copy of what is pasted or uploaded', async () => {
  const context = testContext()
  const [{ secret, text }] = fc.sample(PLANTED, 1)
  const handle = await context.use(offeredFiles).offerContent('Pasted text', [Buffer.from(INPUTS['a list'](text))])
  expect((await inputHandlers(context)['inputs.read']({ handle })).targets).toHaveLength(3)
  const copies = contentsOf(path.dirname(context.use(offeredFiles).get(handle).path))
  expect([copies.length, leaksOf(secret, copies.join())]).toEqual([1, []])
})
