import { existsSync } from 'node:fs'
import path from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { startAdminApi, startHttp, TOKEN } from '../support/admin-api.ts'
import { secretFile } from '../support/alert-services.ts'
import { hasSignals, runCli, startCli } from '../support/cli.ts'
import { FIXTURES } from '../support/fixture.ts'
import { PATIENT_SECONDS } from '../support/lab.ts'
import { scratchDir } from '../support/scratch.ts'
import { failed, logOf, MAKE_JOIN, refusedJoin, served, status } from '../support/synapse-lines.ts'
import { until } from '../support/until.ts'

const SERVERS = [
  { name: 'good.test', discovery: 'well-known-explicit-port', redirects: 1 },
  { name: 'srv.test', discovery: 'srv' },
  { name: 'expiring.test', fault: 'tls.expiring-soon' },
  { name: 'expired.test', fault: 'tls.expired' },
  { name: 'closed.test', fault: 'connect.refused' },
  { name: 'busy.test', fault: 'http.rate-limited', retryAfterMs: 3_600_000 },
  { name: 'rewritten.test', fault: 'proxy.rewrites-path', proxy: 'nginx' },
  { name: 'misled.test', fault: 'well-known.invalid' },
]

const SEND_JOIN = JSON.stringify({
  servers_in_room: [...SERVERS.map(({ name }) => name), 'not a name'],
  retry_hints: { 'closed.test': { retry_after: 3_600_000 } },
})

/** Its findings lead on to `between`, to `room` and to `check`. */
const LOG = logOf(
  failed('a.test', status(401), { path: MAKE_JOIN }),
  refusedJoin(403, 'Server is banned from room'),
  served('/federation/v1/send/17', 404),
)

export async function releaseLab(...more) {
  const lab = await startLab([...SERVERS, ...more])
  onTestFinished(() => lab.close())
  return { lab, flags: [...lab.flags, '--timeout', String(PATIENT_SECONDS)] }
}

/** Runs command lines on one database. It notes each one's exit code and, given `--json`, its fields. */
function runner(facts, checkout, flags = []) {
  const dataDir = scratchDir()
  return async (line, { input, env, more = [], as = line } = {}) => {
    const { code, stdout } = await runCli([...line.split(' '), ...more, ...flags], { checkout, dataDir, input, env })
    facts.add(`${line}: the exit code`, String(code))
    if (line.includes('--json') && stdout) facts.addFields(as, JSON.parse(stdout))
    return stdout
  }
}

export async function check(facts, checkout) {
  const { lab, flags } = await releaseLab()
  const run = runner(facts, checkout, flags)
  const as = 'check --json'
  for (const name of ['good', 'srv', 'expiring', 'busy', 'misled']) await run(`check ${name}.test --json`, { as })
  for (const name of ['good.test', 'srv.test', 'closed.test'])
    facts.addFields('check --format tester', JSON.parse(await run(`check ${name} --format tester`)))
  // A second check is held back by a stated wait, or lists what has changed.
  await run('check busy.test --json', { as })
  lab.set({ ...SERVERS[0], fault: 'tls.expired', software: { name: 'Synapse', version: '2' } })
  facts.addFields(as, JSON.parse(await run('check good.test --format json')))
  await run('check good.test --no-such-flag')
}

export async function betweenAndRoom(facts, checkout) {
  const run = (line) => runner(facts, checkout, ['--demo'])(line, { as: `${line.split(' ')[0]} --json` })

  async function quickOnes() {
    // The second has a history.
    const twice = runner(facts, checkout, ['--demo'])
    await twice('between friend.example lapsed.example --json', { as: 'between --json' })
    await twice('between friend.example lapsed.example --json', { as: 'between --json' })
    await run('between healthy.example friend.example --json')
    await run('between no-dns.example friend.example --json')
    await run('between friend.example friend.example')
    await run('room https://matrix.to/#/!lobby:friend.example?via=lapsed.example --json')
    await run('room not-a-room')
  }
  async function slowOnes() {
    await run('room #gardening:fedlens-demo.example --event $demo-message --json')
    await run('room #gardening:fedlens-demo.example --json')
  }
  await Promise.all([quickOnes(), slowOnes()])
}

export async function sweeps(facts, checkout) {
  const { lab, flags } = await releaseLab()
  const run = runner(facts, checkout, flags)
  const recording = path.join(scratchDir(), 'recording.json')
  await run('sweep - --json', { input: SEND_JOIN })
  lab.set({ name: 'good.test', fault: 'tls.expired' })
  await run('sweeps rerun 1 --json')
  await run('sweeps list --json')
  await run('sweeps show --json', { more: ['1'] })
  await run('sweeps compare 1 2 --json')
  await run('sweeps export 1 --json --output', { more: [recording] })
  await run('sweeps import --json', { more: [recording] })
  await run('sweeps export --output - --json', { more: ['2'] })
  await run('sweeps export 1 --json --output - --format hints')
  await run('sweeps export 1 --json --output - --format hints --unstable')
  const [header] = (await run('sweeps export 1 --output - --format csv')).split('\r\n')
  header.split(',').forEach((column, index) => facts.add(`the CSV column ${column}`, `column ${index + 1}`))
  await run('simulate join --from-sweep 1 --json')
  await run('sweeps rename 3 Other --json')
  await run('sweeps delete 3 --json')
  await run('sweeps import -', { input: 'not a recording' })
  await run('sweep no-such.txt')
  await run('sweeps examine 1 --json', { more: ['--ignore-backoff'] })

  // These recordings have what no lab on loopback gives: a pause for local trouble, and a deep sweep's findings.
  for (const format of ['format-2', 'format-4']) {
    const file = path.join(FIXTURES, format, 'recording.fedlens.json')
    const { id } = JSON.parse(await run('sweeps import --json', { more: [file] })).sweep
    await run('sweeps show --json', { more: [String(id)] })
    await run('sweeps export --output - --json', { more: [String(id)] })
  }

  const seen = lab.record()
  const dataDir = scratchDir()
  lab.set({ name: 'held.test', intercept: () => 'hang' })
  const stopped = startCli(['sweep', '-', ...flags], { checkout, dataDir, input: 'held.test\nclosed.test' })
  await until(() => seen.requests.length > 0)
  const { code } = await stopped.stop('SIGINT')
  facts.add('sweep, cancelled: the exit code', hasSignals ? String(code) : '1')
  lab.set({ name: 'held.test' })
  await run('sweeps resume 1 --json', { more: ['--data-dir', dataDir] })
}

async function demoDestinations(facts, checkout) {
  const run = runner(facts, checkout, ['--demo'])
  await run('destinations list --json')
  const [{ server }] = JSON.parse(await run('destinations behind --json')).destinations
  await run('destinations show --json', { more: [server] })
  await run('destinations show no-such.test')
  await run('destinations reset --json', { more: [server] })
  await run('destinations hints --room #gardening:fedlens-demo.example --json')
  await run('destinations wake --json')
}

/** A homeserver that backs off from these servers, owes each a room, and never delivers it. */
async function stuckHomeserver(facts, checkout, servers, flags = []) {
  const backoff = { retry_last_ts: 5, retry_interval: 600_000, failure_ts: 5, last_successful_stream_ordering: 1 }
  const api = await startAdminApi(servers.map((destination) => ({ destination, ...backoff })))
  for (const server of servers) api.rooms[server] = [2]
  const run = runner(facts, checkout, ['--homeserver', api.url, '--timeout', '60', ...flags])
  return (line, options) => run(`destinations ${line}`, { env: { FEDLENS_TOKEN: TOKEN }, ...options })
}

async function resets(facts, checkout) {
  const run = await stuckHomeserver(facts, checkout, ['a.test'])
  // A reset is queued once nothing has been delivered for 5 s.
  await run('reset --all --yes --follow 7 --json')
  await run('resets --json')
}

async function triageAndWake(facts, checkout) {
  const { lab, flags } = await releaseLab()
  lab.set({ name: 'home.test' })
  // The key that every server of the lab publishes.
  const key = lab.write('signing.key', `ed25519 a_lab ${Buffer.alloc(32, 1).toString('base64').slice(0, 43)}`)
  const run = await stuckHomeserver(facts, checkout, ['good.test', 'closed.test'], flags)
  await run('triage --yes --follow 0 --json')
  await run('wake --yes --json --signing-key', { more: [key] })
  await run('reset no-such.test --yes')
  await run('list --user admin', { env: { FEDLENS_PASSWORD: 'a password' } })
  await run('list --token-file', { env: {}, more: [secretFile(TOKEN)] })
  await run('list', { env: { FEDLENS_TOKEN: 'syt_wrong' } })
}

export async function destinations(facts, checkout) {
  await Promise.all([demoDestinations, resets, triageAndWake].map((observe) => observe(facts, checkout)))
}

export async function others(facts, checkout) {
  const run = runner(facts, checkout)
  await run('log - --json', { input: LOG, as: 'log --json' })
  await run('log --demo --json', { as: 'log --json' })
  await run('log no-such.log')
  await run('simulate outage --servers 50 --json')
  await run('simulate join --servers 50 --json')
  await run('simulate outage --retry-multiplier 1')
  await run('no-such-command')

  const lab = startCli(['lab', '--json'], { checkout })
  const [line] = await lab.printed(/^\{.*\}\n/)
  await lab.stop()
  facts.addFields('lab --json', JSON.parse(line))

  // The variables for fetching Electron are tested where there is a mirror, in desktop/first-use.test.ts.
  for (const [name, below] of [
    ['FEDLENS_DATA_DIR', ''],
    ['XDG_DATA_HOME', 'fedlens'],
  ]) {
    const [home, folder] = [scratchDir(), scratchDir()]
    const isUsed = name === 'FEDLENS_DATA_DIR' || process.platform === 'linux'
    if (isUsed) await run('sweeps list', { env: { HOME: home, FEDLENS_DATA_DIR: undefined, [name]: folder } })
    if (!isUsed || existsSync(path.join(folder, below, 'fedlens.db'))) facts.add(`the variable ${name}`)
  }
}

/** The body that each kind of channel gets, and the variables that hold tokens. */
export async function alerts(facts, checkout) {
  const service = await startHttp(({ path }) => (path === '/refuses' ? { status: 404 } : { body: { event_id: '$a' } }))
  const run = runner(facts, checkout)
  const kinds = ['webhook', 'ntfy', 'discord', 'slack']
  const more = kinds.flatMap((kind) => [`--${kind}`, secretFile(`${service.url}/${kind}`)])
  more.push('--matrix-room', '!room:a.test', '--matrix-homeserver', service.url)
  const env = { FEDLENS_MATRIX_TOKEN: 'matrix_token', FEDLENS_NTFY_TOKEN: 'ntfy_token' }
  await run('watch --test-alert --json', { more, env })
  for (const { path, headers, body } of service.requests) {
    const kind = path.includes('/send/') ? 'matrix' : path.slice(1)
    if (body.startsWith('{')) facts.addFields(`the body for ${kind}`, JSON.parse(body))
    if (kind === 'webhook') facts.add("a test's event", JSON.parse(body).event)
    for (const [name, token] of Object.entries(env))
      if (headers.authorization === `Bearer ${token}`) facts.add(`the variable ${name}`)
  }
  await run('watch --test-alert --webhook', { more: [`${service.url}/refuses`] })
}

/** Starts a watch with a webhook and metrics. `end` notes every line and every body that it gave. */
async function startWatch(facts, checkout, args) {
  const webhook = await startHttp(() => ({}))
  const posts = () => webhook.requests.map(({ body }) => JSON.parse(body))
  const cli = startCli(['watch', ...args, '--json', '--webhook', webhook.url, '--metrics-port', '0'], { checkout })
  onTestFinished(() => cli.stop())
  const [metrics] = await cli.printed(/http:\S+\/metrics/)
  return {
    printed: cli.printed,
    posted: (event) =>
      expect.poll(() => posts().map((body) => body.event), { message: 'The webhook' }).toContain(event),
    async addMetrics() {
      const text = await (await fetch(metrics)).text()
      for (const [, name, type] of text.matchAll(/^# TYPE (\S+) (\S+)/gm)) facts.add(`the metric ${name}`, type)
      for (const [, name, labels] of text.matchAll(/^(\w+)\{(.*)\}/gm))
        for (const [, label] of labels.matchAll(/(\w+)="/g)) facts.add(`the label ${label} of ${name}`)
    },
    async end() {
      const { code, stdout } = await cli.stop()
      facts.add('watch, stopped: the exit code', hasSignals ? String(code) : '0')
      const lines = stdout.trim().split('\n')
      for (const line of lines.map((text) => JSON.parse(text))) facts.addFields(`watch --json, ${line.event}`, line)
      for (const body of posts()) facts.addFields(`the webhook, ${body.event}`, body)
    },
  }
}

async function watchServers(facts, checkout) {
  const { lab, flags } = await releaseLab()
  const servers = ['good.test', 'expiring.test', 'rewritten.test']
  const watch = await startWatch(facts, checkout, [...servers, '--interval', '0.1', ...flags])
  await watch.printed(/"status".*good\.test/)
  await watch.posted('certificate')
  await watch.posted('impaired')
  lab.set({ ...SERVERS[0], fault: 'connect.refused' })
  await watch.posted('secondary')
  await watch.addMetrics()
  lab.set(SERVERS[0])
  lab.set({ name: 'rewritten.test' })
  await watch.posted('recovered')
  await watch.posted('repaired')
  await watch.end()
}

async function watchHomeserver(facts, checkout) {
  const watch = await startWatch(facts, checkout, ['--demo'])
  await watch.posted('held-back')
  await watch.addMetrics()
  await watch.end()
}

export async function watch(facts, checkout) {
  await Promise.all([watchServers(facts, checkout), watchHomeserver(facts, checkout)])
}
