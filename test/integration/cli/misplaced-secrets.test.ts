import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { fileLog } from '../../../electron/core/app/log-file.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { runCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { contentsOf, leaksOf } from '../../support/leaks.ts'
import { scratchDir } from '../../support/scratch.ts'

const SEED = 'q3Jd/8XkPz0+VbN5LwYe//RuT7hAcMs1GiOfE2KxHnU'
/** In the forms that Synapse, its authentication service, Dendrite, Conduit and ntfy issue. */
const SECRETS = {
  Synapse: 'syt_cm9vdHk_QmzLkWvRtYpXcBnHdFgS_1x9Kq2',
  'the authentication service': 'mct_Zk4Tq9WbX2mLr7VcN5yHd8JsP3gAe6_u0Ko1I',
  'a macaroon': 'MDAxY2xvY2F0aW9uIGhvbWUudGVzdAowMDEzaWRlbnRpZmllciBrZXkKMDAxMGNpZCBnZW4gPSAx',
  Dendrite: 'Hq7-vT2xKp_9LmWc4ZrB8nYd3FsJ6gAe1UoXi5NkM0w',
  Conduit: 'k7Pq2XwLm9RtZb4VcN8yHd3JsF6gAe1U',
  ntfy: 'tk_7fq2xwlm9rtzb4vcn8yhd3jsf6gae',
  'an application service': '550e8400-e29b-41d4-a716-446655440000',
  'a bare seed': SEED,
  'a signing key': `ed25519 a_Wxyz ${SEED}`,
}
const HOMESERVER = ['--homeserver', 'http://127.0.0.1:9']
const PLACES = [
  (secret) => [secret],
  (secret) => ['check', secret],
  (secret) => ['check', 'a.test', secret],
  (secret) => ['check', 'a.test', '--origin', 'a.test', '--signing-key', secret],
  (secret) => ['check', 'a.test', `--timeout=${secret}`],
  (secret) => ['check', 'a.test', '--proxy', secret],
  (secret) => ['check', `@me:${secret}`, '--json'],
  (secret) => ['between', 'a.test', `https://${secret}`],
  (secret) => ['destinations', 'list', ...HOMESERVER, '--token-file', secret],
  (secret) => ['destinations', 'list', ...HOMESERVER, `--token=${secret}`],
  (secret) => ['room', secret, ...HOMESERVER],
  (secret) => ['room', `Bearer ${secret}`, ...HOMESERVER],
  (secret) => ['log', secret],
  (secret) => ['log', `./${secret}`],
]

let lab, seen
beforeAll(async () => {
  lab = await startLab([{ name: 'a.test' }])
  seen = lab.record()
})
afterAll(() => lab.close())

const bare = (secret) => secret.split(' ').at(-1)

describe('a command', () => {
  // Each place meets two of the forms, and Synapse's.
  const forms = Object.values(SECRETS)
  const cases = PLACES.flatMap((place, at) =>
    [0, 1 + (at % 8), 1 + ((at + 3) % 8)].map((form) => ({ args: place(forms[form]), secret: bare(forms[form]) })),
  )

  it.for(cases)('neither repeats, stores nor looks up the secret in $args', async ({ args, secret }) => {
    const dataDir = scratchDir()
    const { code, stdout, stderr } = await runCli([...args, ...lab.flags], { dataDir })
    const written = [stdout, stderr, ...contentsOf(dataDir), JSON.stringify(seen.queries.splice(0))].join('\n')
    expect([code, leaksOf(secret, written)], stderr).toEqual([2, []])
  })

  it.for([
    [['destinations', 'list', '--password=opensesame'], "unknown option '--password"],
    [['destinations', 'list', "--password=it's opensesame\nand more"], "unknown option '--password"],
    [['destinations', 'list', '-popensesame'], "unknown option '-p"],
    [['destinations', 'list', '--user', 'admin', 'opensesame'], 'too many arguments'],
    [['destinations', '--user', 'admin', 'opensesame'], 'unknown command'],
    [['opensesame!'], 'no command'],
    [['destinations', 'list', ...HOMESERVER, '--token-file', 'opensesame'], 'no such file'],
    [['check', 'a.test', '--dns', 'http://me:opensesame@proxy.test'], "not a resolver's address"],
  ])('names the mistake in %j without the password', async ([args, words]) => {
    const { code, stderr } = await runCli(args)
    expect([code, stderr, leaksOf('opensesame', stderr)]).toEqual([2, expect.stringContaining(words), []])
  })

  it('knows a password by its variable', async () => {
    const { code, stderr } = await runCli(['log', 'opensesame'], { env: { FEDLENS_PASSWORD: 'opensesame' } })
    expect([code, leaksOf('opensesame', stderr)]).toEqual([2, []])
  })

  it.for([
    [['chekc'], 'chekc'],
    [['log', '/var/log/Matrix2/homeserver.log'], '/var/log/Matrix2/homeserver.log'],
    [['log', '/srv/MatrixServer2/containers/synapse1/logs'], '/srv/MatrixServer2/containers/synapse1/logs'],
    [['destinations', 'list', ...HOMESERVER, '--token-file', 'admin.token'], 'admin.token'],
    [['check', 'a.test', '--tiemout=3'], '--timeout'],
  ])('still names the ordinary mistake in %j', async ([args, words]) => {
    expect(await runCli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(words) })
  })

  it('takes a file and a name that only look random', async () => {
    const hash = '9fceb02d0ae598e95dc970b74767f19372d61af8'
    const file = path.join(scratchDir(), hash)
    writeFileSync(file, 'a.test\n')
    const { json } = await runCli(['sweep', file, '--name', hash, '--json', ...lab.flags])
    expect(json.sweep).toMatchObject({ name: hash, counts: { reachable: 1 } })
  })
})

it.for(Object.entries(SECRETS))("the window's API neither repeats, stores nor looks up %s", async ([, secret]) => {
  const dataDir = scratchDir()
  const context = testContext({ dataDir, flags: lab.settings, useStoredSettings: true, log: fileLog(dataDir) })
  const api = createApi(context)
  const results = await Promise.all([
    api('check.run', { server: secret, realm: 'own' }),
    api('between.run', { servers: ['a.test', secret], realm: 'own' }),
    api('watch.add', { servers: [secret] }),
    api('homeservers.connect', { address: secret, credentials: { kind: 'token', token: 'syt_token' } }),
    api('rooms.diagnose', { runId: '1', homeserverId: null, room: secret }),
    api('settings.update', { origin: 'a.test', signingKeyFile: secret }),
    api('signingKey.verify', { homeserverId: null, key: { path: secret } }),
    api('settings.update', { proxy: secret }),
    api('settings.update', { origin: secret, signingKeyFile: '/no/such.key' }),
  ])
  context.report(new Error(`Unforeseen: ${secret}`))
  const written = [JSON.stringify([results, seen.queries.splice(0)]), ...contentsOf(dataDir)].join('\n')
  expect(results.map(({ error }) => error?.code)).toEqual(results.map(() => 'invalid-input'))
  // That is the mark of an input that did not fit the command's schema.
  expect(written).not.toContain('✖')
  expect(leaksOf(bare(secret), written)).toEqual([])
})
