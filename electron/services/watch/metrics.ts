import { once } from 'node:events'
import { createServer } from 'node:http'
import { isIPv6, type AddressInfo } from 'node:net'
import { Gauge, Registry } from 'prom-client'
import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { takesMessages, type WatchedServer, type WatchStatus } from '../../../shared/watch/status.ts'
import type { Context } from '../app/context.ts'

const seconds = (ms: number | null | undefined) => (typeof ms === 'number' ? ms / SECOND_MS : null)
const PHASES = { pending: null, up: 0, impaired: 0, initial: 1, secondary: 2 }

/** A null value is left out. */
const GAUGES: Record<string, [help: string, value: (server: WatchedServer) => number | null]> = {
  up: ['Whether the server answers', ({ state }) => (state === 'pending' ? null : Number(takesMessages(state)))],
  impaired: ['Whether it takes messages but fails a deep examination', ({ state }) => Number(state === 'impaired')],
  phase: ['0 up, 1 the initial backoff phase, 2 the secondary', ({ state }) => PHASES[state]],
  failures: ['Failed attempts in a row', ({ failures }) => failures],
  retry_interval_seconds: ['The current backoff interval', ({ retry }) => seconds(retry?.intervalMs ?? 0)],
  last_check_timestamp_seconds: ['When it was last checked', ({ checkedAt }) => seconds(checkedAt)],
  next_attempt_timestamp_seconds: ['When it is next checked', ({ nextAttemptAt }) => seconds(nextAttemptAt)],
  certificate_expiry_timestamp_seconds: [
    'When its certificate expires',
    ({ certificate }) => seconds(certificate?.expiresAt),
  ],
}

/** The status in Prometheus's text format. */
function render({ servers, isOffline }: WatchStatus): Promise<string> {
  const registry = new Registry()
  const gauge = (name: string, help: string, ...labelNames: string[]) =>
    new Gauge({ name: `fedlens_watch_${name}`, help, labelNames, registers: [registry] })

  for (const [name, [help, valueOf]] of Object.entries(GAUGES)) {
    const metric = gauge(name, help, 'server')
    for (const watched of servers) {
      const value = valueOf(watched)
      if (value !== null) metric.set({ server: watched.server }, value)
    }
  }
  const causes = gauge('failure_info', 'The finding code of a failing server', 'server', 'cause')
  for (const { server, failure } of servers) if (failure) causes.set({ server, cause: failure.cause }, 1)
  const impairments = gauge('impairment_info', 'The finding code of an impaired server', 'server', 'cause')
  for (const { server, impairment } of servers) if (impairment) impairments.set({ server, cause: impairment.cause }, 1)
  gauge('offline', 'Whether this computer is offline').set(Number(isOffline))
  return registry.metrics()
}

/** Serves `/metrics` until the context closes. Returns its URL. */
export async function serveMetrics(
  context: Context,
  status: () => WatchStatus,
  host: string,
  port: number,
): Promise<string> {
  const server = createServer(({ url = '' }, response) => {
    if (url.split('?')[0] !== '/metrics') return void response.writeHead(404).end('The metrics are at /metrics.\n')
    Promise.resolve()
      .then(() => render(status()))
      .then(
        (text) => response.writeHead(200, { 'content-type': Registry.PROMETHEUS_CONTENT_TYPE }).end(text),
        (error: unknown) => response.writeHead(500).end(context.explain(error).message),
      )
  })
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    const cause = codeOf(error) === 'EADDRINUSE' ? 'another program uses that port' : messageOf(error)
    throw new FedlensError('failed', `Cannot serve metrics on port ${port} of ${host}: ${cause}.`)
  })
  context.onClose(() => server.close().closeAllConnections())
  const bound = server.address() as AddressInfo
  return `http://${isIPv6(bound.address) ? `[${bound.address}]` : bound.address}:${bound.port}/metrics`
}
