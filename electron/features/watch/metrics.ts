import { once } from 'node:events'
import { createServer } from 'node:http'
import { isIPv6, type AddressInfo } from 'node:net'
import { Gauge, Registry } from 'prom-client'
import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import {
  acceptsMessages,
  isBacklogWatched,
  isHealthy,
  stuckReasonOf,
  type StuckDestination,
  type WatchedHomeserver,
  type WatchedServer,
} from '../../../shared/watch/status.ts'
import type { Watcher } from './watcher.ts'

const seconds = (ms: number | null | undefined) => (typeof ms === 'number' ? ms / SECOND_MS : null)
const PHASES = { pending: null, up: 0, impaired: 0, initial: 1, secondary: 2 }

/** A null value is left out. */
const SERVER_GAUGES: Record<string, [help: string, value: (server: WatchedServer) => number | null]> = {
  up: [
    'Whether the server accepts messages',
    ({ state, localTrouble }) => (state === 'pending' || localTrouble ? null : Number(acceptsMessages(state))),
  ],
  impaired: ['Whether the server accepts messages but fails a deep check', ({ state }) => Number(state === 'impaired')],
  phase: ['0 up, 1 down, 2 still down after three retries', ({ state }) => PHASES[state]],
  failures: ['Failed attempts in a row', ({ failures }) => failures],
  retry_interval_seconds: ['The current backoff interval', ({ retry }) => seconds(retry?.intervalMs ?? 0)],
  last_check_timestamp_seconds: ['When the server was last checked', ({ checkedAt }) => seconds(checkedAt)],
  next_attempt_timestamp_seconds: ['When the server is next checked', ({ nextAttemptAt }) => seconds(nextAttemptAt)],
  certificate_expiry_timestamp_seconds: [
    'When the server certificate expires',
    ({ certificate }) => seconds(certificate?.expiresAt),
  ],
}

const OUTBOUND_VALUES = { ok: 1, broken: 0, unknown: null }
const countOfKind = ({ stuck, totals }: WatchedHomeserver, kind: StuckDestination['kind']) =>
  totals && stuck.filter((one) => one.kind === kind).length

/** Of a homeserver that is being read, once it has been checked. */
const HOMESERVER_GAUGES: Record<string, [help: string, value: (homeserver: WatchedHomeserver) => number | null]> = {
  reaches_out: [
    'Whether the homeserver can reach other servers',
    ({ outbound }) => OUTBOUND_VALUES[outbound?.status ?? 'unknown'],
  ],
  sending: ['Whether the federation sender takes up new messages', ({ sender }) => sender && Number(sender.isSending)],
  sender_lag_events: ['Events that the federation sender has not processed', ({ lag }) => lag?.senderLagEvents ?? null],
  inbound_lag_seconds: ['How long the oldest incoming event has waited', ({ lag }) => seconds(lag?.inboundLagMs)],
  held_back_destinations: [
    'Reachable destinations in backoff that share a room',
    (one) => countOfKind(one, 'held-back'),
  ],
  stalled_destinations: [
    'Reachable destinations whose catch-up has stalled',
    (one) => (isBacklogWatched(one) ? countOfKind(one, 'stalled') : null),
  ],
  destinations: ['All destinations of the homeserver', ({ totals }) => totals?.destinations ?? null],
  failing_destinations: ['Destinations whose last request failed', ({ totals }) => totals?.failing ?? null],
  owed_rooms: [
    'Rooms with undelivered events, summed over all destinations',
    ({ totals }) => totals?.undeliveredRooms ?? null,
  ],
}

type MakeGauge = (name: string, help: string, ...labelNames: string[]) => Gauge

function addHomeservers(gauge: MakeGauge, homeservers: readonly WatchedHomeserver[]): void {
  const readable = gauge('homeserver_readable', 'Whether the admin API can be read', 'homeserver')
  const lastRead = gauge('homeserver_last_read_timestamp_seconds', 'When the destinations were last read', 'homeserver')
  const clientApi = gauge('homeserver_client_api_up', 'Whether the client API accepts the sign-in', 'homeserver')
  const parts = gauge('homeserver_unwatched_info', 'What the watch cannot see of the homeserver', 'homeserver', 'part')
  for (const { server: homeserver, noAdminApi, unwatched, unreadable, readAt } of homeservers) {
    for (const part of unwatched) parts.set({ homeserver, part }, 1)
    const api = noAdminApi === null ? readable : clientApi
    if (unreadable !== null || readAt !== null) api.set({ homeserver }, Number(unreadable === null))
    if (readAt !== null && noAdminApi === null) lastRead.set({ homeserver }, readAt / SECOND_MS)
  }

  const current = homeservers.filter(({ unreadable, checkedAt }) => unreadable === null && checkedAt !== null)
  for (const [name, [help, valueOf]] of Object.entries(HOMESERVER_GAUGES)) {
    const metric = gauge(`homeserver_${name}`, help, 'homeserver')
    for (const one of current) {
      const value = valueOf(one)
      if (value !== null) metric.set({ homeserver: one.server }, value)
    }
  }
  const rooms = gauge(
    'homeserver_stuck_rooms',
    'Undelivered rooms of a reachable destination',
    'homeserver',
    'destination',
    'reason',
  )
  for (const { server: homeserver, stuck } of current)
    for (const one of stuck)
      if (one.undeliveredRooms !== null)
        rooms.set({ homeserver, destination: one.server, reason: stuckReasonOf(one) }, one.undeliveredRooms)
}

/** The status in Prometheus's text format. */
function render(watcher: Watcher): Promise<string> {
  const status = watcher.status()
  const { isOffline, homeservers, degradations, goodRoundAt } = status
  // A server's last result is out of date while its check cannot run.
  const servers = status.servers.filter(({ server }) => !watcher.list.hasError(server))
  const registry = new Registry()
  const gauge: MakeGauge = (name, help, ...labelNames) =>
    new Gauge({ name: `fedlens_watch_${name}`, help, labelNames, registers: [registry] })

  for (const [name, [help, valueOf]] of Object.entries(SERVER_GAUGES)) {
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
  gauge('healthy', 'Whether the watch can do all of its job').set(Number(isHealthy(status)))
  const degraded = gauge('degraded_info', 'A part of its job that the watch cannot do', 'kind')
  for (const { kind } of degradations) degraded.set({ kind }, 1)
  const waiting = [...watcher.outboxes].reduce((sum, { delivery }) => sum + delivery.waiting, 0)
  gauge('alerts_waiting', 'Alerts that a channel has not accepted yet').set(waiting)
  if (goodRoundAt !== null)
    gauge('last_good_round_timestamp_seconds', 'When the last good round ended').set(goodRoundAt / SECOND_MS)
  if (homeservers.length > 0) addHomeservers(gauge, homeservers)
  return registry.metrics()
}

/** Serves `/metrics` until the context closes. Returns its URL. */
export async function serveMetrics(watcher: Watcher, host: string, port: number): Promise<string> {
  const { context } = watcher
  const server = createServer(({ url = '' }, response) => {
    if (url.split('?')[0] !== '/metrics') return void response.writeHead(404).end('The metrics are at /metrics.\n')
    Promise.resolve()
      .then(() => render(watcher))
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
