import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseServerName } from '../../shared/basics/server-name.ts'
import { matrixRequest, registerUser } from './matrix-user.ts'
import { reservePort } from './ports.ts'
import { programs } from './programs.ts'
import { scratchDir } from './scratch.ts'
import { testCa } from './test-ca.ts'

const SECRET = 'fedlens-tests'
const UNLIMITED = { per_second: 10_000, burst_count: 10_000 }
const LOG_FORMAT = '%(asctime)s - %(name)s - %(lineno)d - %(levelname)s - %(request)s - %(message)s'

/** Nothing leaves the machine, nothing is rate-limited, and the first failure starts a backoff. */
const TEST_SETTINGS = {
  report_stats: false,
  trusted_key_servers: [],
  ip_range_whitelist: ['127.0.0.0/8', '::1/128'],
  registration_shared_secret: SECRET,
  macaroon_secret_key: SECRET,
  form_secret: SECRET,
  bcrypt_rounds: 4,
  presence: { enabled: false },
  federation: { max_long_retries: 0, max_short_retries: 0 },
  rc_message: UNLIMITED,
  rc_room_creation: UNLIMITED,
  rc_joins: { local: UNLIMITED, remote: UNLIMITED },
  rc_joins_per_room: UNLIMITED,
  rc_invites: { per_room: UNLIMITED, per_user: UNLIMITED, per_issuer: UNLIMITED },
  rc_login: { address: UNLIMITED, account: UNLIMITED, failed_attempts: UNLIMITED },
  rc_federation: { sleep_limit: 10_000, reject_limit: 10_000, concurrent: 100 },
}

function logConfig(filename, level) {
  return {
    version: 1,
    formatters: { precise: { format: LOG_FORMAT } },
    handlers: { file: { class: 'logging.FileHandler', formatter: 'precise', filename, encoding: 'utf8' } },
    root: { level, handlers: ['file'] },
    disable_existing_loggers: false,
  }
}

function listener(port, names, extra) {
  return { port, type: 'http', bind_addresses: ['127.0.0.1'], resources: [{ names }], ...extra }
}

const metricsListeners = (port) => (port ? [{ port, type: 'metrics', bind_addresses: ['127.0.0.1'] }] : [])

function startLauncher() {
  const script = path.join(import.meta.dirname, 'synapse-launcher.py')
  const child = spawn(programs.synapse.path, ['-I', script], { stdio: ['pipe', 'ignore', 'inherit'] })
  for (const handle of [child, child.stdin]) handle.unref()
  const failure = once(child, 'exit').then(() => Promise.reject(new Error(`${script} has ended.`)))
  return { input: child.stdin, failure }
}

let launcher

/** Starts a process of Synapse's. The connection carries its standard error, and closes when it has ended. */
async function forkSynapse(request) {
  launcher ??= startLauncher()
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  launcher.input.write(`${JSON.stringify({ ...request, port: server.address().port })}\n`)
  const [connection] = await Promise.race([once(server, 'connection'), launcher.failure]).finally(() => server.close())
  return connection
}

/**
 * Starts a real Synapse on loopback and waits until it answers. Call `stop()` when done.
 *
 * - `serverName`: by default `localhost:PORT`, which another Synapse can find without DNS.
 * - `tls`: true for a certificate from `testCa()`, a `{ cert, key }` in PEM, or false for a plain listener
 *   behind a proxy.
 * - `metricsPort`: of a listener for its metrics.
 * - `port`, `bind`, `resources`: of that listener. `clientUrl` is a second, plain one with the client and admin APIs.
 * - `moreListeners`: the resources of further plain listeners, whose ports are `morePorts`.
 * - `replicationPort`: of a listener for workers. See synapse-workers.
 * - `lab`: `{ dnsPort, places or placesFile }`, the only way for it to resolve a name. See synapse-launcher.py.
 * - `trust`: CA files that it trusts besides `testCa()`.
 * - `config`: more settings. `federation` is merged with the defaults; other keys replace them.
 */
export async function startSynapse(options = {}) {
  const { tls = true, resources = ['client', 'federation'], trust = [], config = {}, logLevel = 'INFO' } = options
  const [port, clientPort, ca] = await Promise.all([options.port ?? reservePort(), reservePort(), testCa()])
  const { moreListeners = [], replicationPort, metricsPort, lab, bind = '127.0.0.1' } = options
  const morePorts = await Promise.all(moreListeners.map(() => reservePort()))
  const serverName = options.serverName ?? `localhost:${port}`
  const clientUrl = `http://127.0.0.1:${clientPort}`
  const folder = scratchDir()
  const inFolder = (name) => path.join(folder, name)
  const write = (name, content) => (writeFileSync(inFolder(name), content), inFolder(name))

  const seed = randomBytes(32).toString('base64').replace(/=/g, '')
  const signingKeyFile = write('signing.key', `ed25519 a_${randomBytes(2).toString('hex')} ${seed}\n`)
  const databaseFile = inFolder('homeserver.db')
  const logFile = write('homeserver.log', '')
  const pem = tls === true ? await ca.issue(parseServerName(serverName).host, '127.0.0.1') : tls
  const settings = {
    ...TEST_SETTINGS,
    server_name: serverName,
    signing_key_path: signingKeyFile,
    media_store_path: inFolder('media'),
    database: { name: 'sqlite3', args: { database: databaseFile } },
    log_config: write('log.json', JSON.stringify(logConfig(logFile, logLevel))),
    listeners: [
      listener(port, resources, { bind_addresses: [bind], ...(pem ? { tls: true } : { x_forwarded: true }) }),
      listener(clientPort, ['client']),
      ...moreListeners.map((names, index) => listener(morePorts[index], names, { x_forwarded: true })),
      ...(replicationPort ? [listener(replicationPort, ['replication'])] : []),
      ...metricsListeners(metricsPort),
    ],
    enable_metrics: metricsPort !== undefined,
    ...(pem && { tls_certificate_path: write('tls.crt', pem.cert), tls_private_key_path: write('tls.key', pem.key) }),
    federation_custom_ca_list: [ca.file, ...trust],
    ...config,
    federation: { ...TEST_SETTINGS.federation, ...config.federation },
  }
  const configFile = write('homeserver.json', JSON.stringify(settings))
  const log = () => readFileSync(logFile, 'utf8')
  let stopMain = null

  /** Starts one of Synapse's programs, and waits until `url` answers. Returns the function that stops it. */
  async function launch(app, configFiles, url) {
    // Synapse sends federation through a proxy that the environment names. Its system roots are the test CA alone.
    const env = { ...process.env, no_proxy: '*', NO_PROXY: '*', SSL_CERT_FILE: ca.file }
    if (lab) env.FEDLENS_LAB = JSON.stringify(lab)
    const connection = await forkSynapse({ app, args: configFiles.flatMap((file) => ['-c', file]), cwd: folder, env })
    const stderr = text(connection)
    while (!(await matrixRequest(`${url}/_matrix/client/versions`, 'GET').catch(() => null))) {
      if (connection.closed) throw new Error(`Synapse ended as it started:\n${await stderr}\n${log().slice(-4000)}`)
      await sleep(50)
    }
    return async () => {
      connection.end()
      await stderr
    }
  }

  const start = async () => void (stopMain = await launch('synapse.app.homeserver', [configFile], clientUrl))
  const stop = () => stopMain()

  /** Starts a worker that the settings name. Returns the function that stops it. */
  async function startWorker(name, workerMetricsPort) {
    const workerPort = await reservePort()
    const app = 'synapse.app.generic_worker'
    const worker = {
      worker_app: app,
      worker_name: name,
      worker_listeners: [listener(workerPort, ['client']), ...metricsListeners(workerMetricsPort)],
      worker_log_config: settings.log_config,
    }
    return launch(app, [configFile, write(`${name}.json`, JSON.stringify(worker))], `http://127.0.0.1:${workerPort}`)
  }

  await start()
  return {
    serverName,
    port,
    morePorts,
    url: `${pem ? 'https' : 'http'}://127.0.0.1:${port}`,
    clientUrl,
    caFile: ca.file,
    signingKeyFile,
    databaseFile,
    logFile,
    log,
    stop,
    startWorker,
    /** Starts it again, running or stopped, on the same ports and with the same data. */
    restart: () => stop().then(start),
    /** The same, with these settings in place of the present ones. */
    restartWith(changes) {
      write('homeserver.json', JSON.stringify(Object.assign(settings, changes)))
      return stop().then(start)
    },
    register: (name, userOptions) => registerUser(clientUrl, SECRET, name, userOptions),
    registerAdmin: (name = 'admin') => registerUser(clientUrl, SECRET, name, { admin: true }),
  }
}
