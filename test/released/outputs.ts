import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { startLab } from '../../electron/lab/lab.ts'
import { startAdminApi, startHttp, TOKEN } from '../support/admin-api.ts'
import { runCli, startCli } from '../support/cli.ts'
import { logLine, requestFailed } from '../support/inputs.ts'
import { PATIENT_SECONDS } from '../support/lab.ts'
import { scratchDir } from '../support/scratch.ts'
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

const LOG = [
  logLine('2026-03-01 10:00:00', requestFailed('closed.test')),
  logLine('2026-03-01 10:00:01', 'Connection to closed.test was unsuccessful (RequestSendFailed); backoff now 600000'),
  logLine('2026-03-01 10:20:00', requestFailed('good.test', "HttpResponseException('502: Bad Gateway')")),
  logLine('2026-03-01 10:40:00', "Marking origin 'good.test' as up"),
].join('\n')

export async function releaseLab() {
  const lab = await startLab(SERVERS)
  onTestFinished(() => lab.close())
  return { lab, flags: [...lab.flags, '--timeout', String(PATIENT_SECONDS)] }
}

/** Runs command lines on one database, and notes each one's exit code and, given `--json`, its fields. */
function runner(facts, checkout, flags = []) {
  const dataDir = scratchDir()
  return async (line, { input, more = [] } = {}) => {
    const { code, stdout } = await runCli([...line.split(' '), ...more, ...flags], { checkout, dataDir, input })
    facts.add(`${line}: the exit code`, String(code))
    if (line.includes('--json') && stdout) facts.addFields(line, JSON.parse(stdout))
    return stdout
  }
}

export async function check(facts, checkout) {
  const { flags } = await releaseLab()
  const run = runner(facts, checkout, flags)
  for (const { name } of SERVERS) {
    const report = JSON.parse(await run(`check ${name}`, { more: ['--json'] }))
    facts.addFields('check --json', report)
    facts.add(`check ${name}: the verdict`, report.verdict)
    for (const { code, severity } of report.findings) facts.add(`check ${name}: the finding ${code}`, severity)
  }
  for (const name of ['good.test', 'srv.test', 'closed.test']) {
    const report = await run(`check ${name} --format tester`, { more: ['--ignore-backoff'] })
    facts.addFields('check --format tester', JSON.parse(report))
  }
  await run('check')
  await run('check good.test --no-such-flag')
  await run('no-such-command')
}

export async function sweeps(facts, checkout) {
  const { lab, flags } = await releaseLab()
  const run = runner(facts, checkout, flags)
  const recording = path.join(scratchDir(), 'recording.json')
  const { destinations } = JSON.parse(await run('sweep - --json', { input: SEND_JOIN }))
  for (const { server, outcome, cause } of destinations) facts.add(`sweep: ${server}`, `${outcome} (${cause})`)
  lab.set({ name: 'good.test', fault: 'tls.expired' })
  await run('sweeps rerun 1 --json')
  await run('sweeps list --json')
  await run('sweeps show 1 --json')
  await run('sweeps compare 1 2 --json')
  await run('sweeps export 1 --json --output', { more: [recording] })
  await run('sweeps import --json', { more: [recording] })
  await run('sweeps export 1 --json --output - --format recording')
  await run('sweeps export 1 --json --output - --format hints')
  await run('sweeps export 1 --json --output - --format hints --unstable')
  const [header] = (await run('sweeps export 1 --output - --format csv')).split('\r\n')
  header.split(',').forEach((column, index) => facts.add(`the CSV column ${column}`, `column ${index + 1}`))
  await run('simulate join --from-sweep 1 --json')
  await run('sweeps rename 3 Other --json')
  await run('sweeps delete 3 --json')
  await run('sweeps show 3')
  await run('sweeps resume 1')
  await run('sweeps import -', { input: 'not a recording' })
  await run('sweep')

  const seen = lab.record()
  const dataDir = scratchDir()
  lab.set({ name: 'held.test', intercept: () => 'hang' })
  const killed = startCli(['sweep', '-', ...flags], { checkout, dataDir, input: 'held.test\nclosed.test' })
  await until(() => seen.requests.length > 0)
  await killed.stop('SIGKILL')
  lab.set({ name: 'held.test' })
  await run('sweeps resume 1 --json', { more: ['--data-dir', dataDir] })
}

export async function destinations(facts, checkout) {
  const onDemo = () => runner(facts, checkout, ['--demo', '--rate', '100'])
  const run = onDemo()
  await run('destinations list --json')
  await run('destinations list --limit 50 --json')
  const [{ server }] = JSON.parse(await run('destinations behind --json')).destinations
  await run('destinations show --json', { more: [server] })
  await run('destinations show no-such.test')
  await run('destinations reset --json', { more: [server] })
  await run('destinations reset --yes --follow 0 --json', { more: [server] })
  await run('destinations reset')
  await run('destinations hints --room #gardening:fedlens-demo.example --json')
  await run('destinations wake --json')
  // These mostly wait for the demo's silent servers.
  await Promise.all([
    onDemo()('destinations triage --yes --follow 0 --json'),
    onDemo()('destinations hints --room #gardening:fedlens-demo.example --sweep --json'),
    onDemo()('destinations wake --yes --json'),
  ])

  // The demo forgets its resets with each command. This destination also has no position.
  const api = await startAdminApi([{ destination: 'a.test', retry_last_ts: 5, retry_interval: 600_000, failure_ts: 5 }])
  const tokenFile = path.join(scratchDir(), 'token')
  writeFileSync(tokenFile, TOKEN)
  const runOnApi = runner(facts, checkout, ['--homeserver', api.url, '--token-file', tokenFile, '--timeout', '60'])
  await runOnApi('destinations list --json')
  await runOnApi('destinations list --limit 50 --json')
  await runOnApi('destinations reset --all --yes --follow 0 --json')
  await runOnApi('destinations resets --json')
  writeFileSync(tokenFile, 'syt_wrong')
  await runOnApi('destinations list')
}

export async function others(facts, checkout) {
  const run = runner(facts, checkout)
  await run('log - --json', { input: LOG })
  await run('log no-such.log')
  await run('simulate outage --servers 50 --json')
  await run('simulate join --servers 50 --json')
  await run('simulate outage --duration soon')

  const lab = startCli(['lab', '--json'], { checkout })
  const [line] = await lab.printed(/^\{.*\}\n/)
  await lab.stop()
  facts.addFields('lab --json', JSON.parse(line))
}

function addMetrics(facts, text) {
  for (const [, name, type] of text.matchAll(/^# TYPE (\S+) (\S+)/gm)) facts.add(`the metric ${name}`, type)
  for (const [, name, labels] of text.matchAll(/^(\w+)\{(.*)\}/gm))
    for (const [, label] of labels.matchAll(/(\w+)="/g)) facts.add(`the label ${label} of ${name}`)
}

export async function watch(facts, checkout) {
  const { lab, flags } = await releaseLab()
  const webhook = await startHttp(() => ({}))
  const posts = () => webhook.requests.map(({ body }) => JSON.parse(body))
  const outlets = ['--webhook', webhook.url, '--metrics-port', '0']
  const args = ['watch', 'good.test', 'expiring.test', '--json', '--interval', '0.1', ...outlets, ...flags]
  const cli = startCli(args, { checkout })
  onTestFinished(() => cli.stop())
  const posted = (event) =>
    expect.poll(() => posts().map((body) => body.event), { message: 'The webhook' }).toContain(event)
  const [metrics] = await cli.printed(/http:\S+\/metrics/)
  await cli.printed(/"status".*good\.test/)
  await posted('certificate')
  lab.set({ ...SERVERS[0], fault: 'connect.refused' })
  await posted('secondary')
  addMetrics(facts, await (await fetch(metrics)).text())
  lab.set(SERVERS[0])
  await posted('recovered')
  await cli.printed(/"recovered"/)
  await cli.stop()
  for (const line of cli.output.stdout
    .trim()
    .split('\n')
    .map((text) => JSON.parse(text)))
    facts.addFields(`watch --json, event ${line.event}`, line)
  for (const body of posts()) facts.addFields(`the webhook, event ${body.event}`, body)
}
