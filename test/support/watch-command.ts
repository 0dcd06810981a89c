import { startHttp } from './admin-api.ts'
import { secretFile } from './alert-services.ts'
import { startCli } from './cli.ts'
import { scratchDir } from './scratch.ts'
import { until } from './until.ts'

/** `fedlens watch`, checking every second. `next(event)` is its next line of that kind. */
export async function startWatchCommand({ onTestFinished }, args, { dataDir = scratchDir(), ...options } = {}) {
  const flags = ['--json', '--interval', '1', '--metrics-port', '0', '--timeout', '60']
  const cli = startCli(['watch', ...flags, ...args], { dataDir, ...options })
  onTestFinished(() => cli.stop())
  const [metricsUrl] = await cli.printed(/(?<=Metrics are at )\S+/)
  const lines = () => cli.output.stdout.split('\n').slice(0, -1).map(JSON.parse)
  const taken = {}

  /** The values of the metrics with this prefix, whatever their labels. */
  async function metrics(prefix = 'fedlens_watch_') {
    const text = await (await fetch(metricsUrl)).text()
    const samples = text.matchAll(new RegExp(`^${prefix}(\\w+)(?:\\{.*\\})? (\\S+)$`, 'gm'))
    return Object.fromEntries([...samples].map(([, name, value]) => [name, Number(value)]))
  }

  async function next(event) {
    const index = (taken[event] = (taken[event] ?? -1) + 1)
    const find = () => lines().filter((line) => line.event === event)[index]
    await until(() => {
      if (cli.child.exitCode !== null) throw new Error(`fedlens ended before "${event}":\n${cli.output.stderr}`)
      return find()
    })
    return find()
  }
  const events = () => lines().map(({ event }) => event)
  return {
    ...cli,
    dataDir,
    metrics,
    next,
    lines,
    events,
    alerts: () => events().filter((one) => one !== 'status' && one !== 'secondary'),
  }
}

/**
 * A webhook that answers with `status`, which may be changed. `accepted` are the alerts that it took. `events` leaves
 * out `secondary`, which depends on how long a restart takes.
 */
export async function startWebhook(test) {
  const hook = {
    status: 200,
    accepted: [],
    events: () => hook.accepted.map(({ event }) => event).filter((event) => event !== 'secondary'),
  }
  const { url, requests } = await startHttp(({ body }) => {
    if (hook.status === 200) hook.accepted.push(JSON.parse(body || '{}'))
    return { status: hook.status }
  }, test)
  return Object.assign(hook, { url, requests, file: secretFile(url) })
}
