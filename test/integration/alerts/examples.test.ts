import { spawnSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { startAdminApi, startHttp, TOKEN } from '../../support/admin-api.ts'
import { root, startCli } from '../../support/cli.ts'
import { lacks, programs } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'

const UNIT = path.join(root, 'examples/fedlens-watch.service')
const RULES = path.join(root, 'examples/prometheus-rules.yml')

function run(program, args, input) {
  const { status, stdout, stderr } = spawnSync(program, args, { input, encoding: 'utf8' })
  return { status, said: stdout + stderr }
}

function written(name, text) {
  const file = path.join(scratchDir(), name)
  writeFileSync(file, text)
  return file
}

/** Runs the unit's own command line, with its credentials, against a lab where example.org is down. */
async function startAsUnit() {
  const lab = await startLab([{ name: 'example.org', fault: 'tls.expired' }])
  const [home, ntfy, credentials] = [await startAdminApi(), await startHttp(() => ({})), scratchDir()]
  const unit = readFileSync(UNIT, 'utf8').replaceAll('\\\n', '')
  const secrets = { 'admin-token': TOKEN, 'ntfy-url': `${ntfy.url}/topic` }
  for (const [, name] of unit.matchAll(/^LoadCredential=([\w-]+):/gm))
    writeFileSync(path.join(credentials, name), secrets[name])
  const ours = {
    '${CREDENTIALS_DIRECTORY}': credentials,
    '${STATE_DIRECTORY}': scratchDir(),
    'http://localhost:8008': home.url,
    9448: '0',
  }
  const args = /^ExecStart=\S+ fedlens (.*)/m
    .exec(unit)[1]
    .split(/\s+/)
    .map((word) => word.replace(/^\$\{\w+\}|^http:.*|^9448$/, (part) => ours[part]))
  const cli = startCli([...args, ...lab.flags, '--timeout', '60'])
  onTestFinished(() => cli.stop().then(() => lab.close()))
  const [metricsUrl] = await cli.printed(/http:\/\/127\.0\.0\.1:\d+\/metrics/)
  await cli.printed(/status .*home\.test/)
  return { cli, ntfy, metrics: async () => (await fetch(metricsUrl)).text() }
}

describe.skipIf(lacks('The example unit', 'systemd'))('the systemd unit', () => {
  it('passes systemd-analyze verify, which would speak up about a mistake', () => {
    const verify = (file) =>
      run(programs.systemd.path, ['verify', file])
        .said.split('\n')
        .filter((line) => line.includes('fedlens'))
    expect(run(programs.systemd.path, ['verify', UNIT]).status).toBe(0)
    expect(verify(UNIT)).toEqual([])
    const mistaken = readFileSync(UNIT, 'utf8').replace('Restart=on-failure', 'Restart=on-fail')
    expect(verify(written('fedlens-watch.service', mistaken))).not.toEqual([])
  })

  it('has a command line that alerts, and that ends cleanly when systemd stops it', async () => {
    const { cli, ntfy } = await startAsUnit()
    await expect.poll(() => ntfy.requests).toMatchObject([{ body: expect.stringContaining('example.org is down') }])
    expect(await cli.stop('SIGTERM')).toMatchObject({ code: 0 })
  })
})

describe.skipIf(lacks('The example rules', 'promtool'))('the Prometheus rules', () => {
  const promtool = (args, input) => run(programs.promtool.path, args, input)
  const text = readFileSync(RULES, 'utf8')

  it('pass promtool, and use only metrics that Fedlens serves, which pass it too', async () => {
    expect(promtool(['check', 'rules', RULES])).toMatchObject({ status: 0 })
    const served = await (await startAsUnit()).metrics()
    expect(promtool(['check', 'metrics'], served)).toEqual({ status: 0, said: '' })
    expect(text.match(/fedlens_watch_\w+/g).filter((name) => !served.includes(`# TYPE ${name} `))).toEqual([])
  })

  /** Each rule, a series that it must fire for, and the value at which it must not. */
  const CASES = {
    MatrixCannotReachOut: ['fedlens_watch_homeserver_reaches_out', 0, 1],
    MatrixNotSending: ['fedlens_watch_homeserver_sending', 0, 1],
    MatrixInboundLag: ['fedlens_watch_homeserver_inbound_lag_seconds', 301, 35],
    MatrixMessagesHeldBack: ['fedlens_watch_homeserver_held_back_destinations', 2, 0],
    MatrixCatchUpStalled: ['fedlens_watch_homeserver_stalled_destinations', 1, 0],
    MatrixAdminApiUnreadable: ['fedlens_watch_homeserver_readable', 0, 1],
    MatrixClientApiDown: ['fedlens_watch_homeserver_client_api_up', 0, 1],
    MatrixServerDown: ['fedlens_watch_failure_info', 1, null],
    MatrixServerImpaired: ['fedlens_watch_impairment_info', 1, null],
    MatrixCertificateExpiring: ['fedlens_watch_certificate_expiry_timestamp_seconds', 86_400, 30 * 86_400],
    FedlensOffline: ['fedlens_watch_offline', 1, 0],
    FedlensDegraded: ['fedlens_watch_degraded_info', 1, null],
    FedlensNotRunning: ['up', 0, 1],
  }

  /** After half an hour of these values, exactly these alerts fire. */
  function firing(values, ...names) {
    const series = ([name, value]) => ({ series: `${name}{job="fedlens",instance="i"}`, values: `${value}+0x30` })
    const samples = names.map((name) => ({ labels: `{alertname="${name}"}`, value: 1 }))
    return {
      interval: '1m',
      input_series: values.filter(([, value]) => value !== null).map(series),
      promql_expr_test: [
        { expr: 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: '30m', exp_samples: samples },
      ],
    }
  }

  it('fire each for its own problem, never for a healthy server, and blame none while offline', () => {
    expect(Object.keys(CASES)).toEqual([...text.matchAll(/alert: (\w+)/g)].map(([, name]) => name))
    const tests = [
      ...Object.entries(CASES).map(([alert, [name, bad]]) => firing([[name, bad]], alert)),
      firing(Object.values(CASES).map(([name, , good]) => [name, good])),
      firing([CASES.MatrixServerDown, CASES.FedlensOffline], 'FedlensOffline'),
    ]
    const file = written('tests.json', JSON.stringify({ rule_files: [RULES], tests }))
    expect(promtool(['test', 'rules', file])).toMatchObject({ status: 0, said: expect.stringContaining('SUCCESS') })
  })
})
