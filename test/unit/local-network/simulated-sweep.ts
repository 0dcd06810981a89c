import { vi } from 'vitest'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { failure } from '../../../electron/core/net/failure.ts'
import { Attributor } from '../../../electron/features/local-network/attributor.ts'
import { pathTo } from '../../../electron/features/local-network/paths.ts'
import { localProblem } from '../../../electron/features/local-network/problems.ts'
import { runQueue } from '../../../electron/features/sweep/run-queue.ts'

const TIMEOUT_MS = 10_000
const CONTROL_TIMEOUT_MS = 4000
/** When TCP sends a SYN again. */
const RESENT_AT_MS = [0, 1000, 3000, 7000]
const TRIP_MS = 40

const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
const endpointOf = (index) => ({
  host: `s${index}.test`,
  tlsName: `s${index}.test`,
  address: `11.0.${index >> 8}.${index & 255}`,
  port: 8448,
})

/**
 * Sweeps modelled servers with the real attributor and pacer, on fake timers. A server is `live`, `silent`, `refusing` or
 * `nameless`. An outage is `{ kind, from, ms }`, and drops, refuses, fails lookups, or is a sleep that loses what is in flight.
 * With `lostSite(index, nth)` the link is lossy, and a server's nth attempt gets no answer from the web site so named.
 */
export async function simulateSweep(kinds, outages, { known = [], rate = 250, concurrency = 2000, ...options } = {}) {
  const zero = Date.now()
  const isOut = (kind) =>
    outages.some(
      (each) => each.kind === kind && Date.now() - zero >= each.from && Date.now() - zero < each.from + each.ms,
    )
  const sleptMs = () =>
    outages.reduce(
      (sum, each) => sum + (each.kind === 'sleep' && Date.now() - zero >= each.from ? 2000 + each.ms : 0),
      0,
    )
  const kindOf = (host) => kinds[Number(host.slice(1, -5))] ?? 'live'

  async function connect({ host }, limitMs) {
    const [startedAt, slept] = [Date.now(), sleptMs()]
    for (const atMs of RESENT_AT_MS.filter((ms) => ms < limitMs)) {
      await wait(startedAt + atMs + TRIP_MS - Date.now())
      if (isOut('drop') || sleptMs() !== slept) continue
      if (isOut('refuse') || kindOf(host) === 'refusing') return failure('connect.refused', '')
      if (kindOf(host) === 'live') return null
    }
    await wait(startedAt + limitMs - Date.now())
    return failure('connect.timeout', '')
  }

  async function lookUp(host) {
    await wait(TRIP_MS)
    if (isOut('dns')) return failure('dns.failure', '')
    return kindOf(host) === 'nameless' ? failure('dns.not-found', '') : null
  }

  const replyOf = async (pending) => ({ failure: await pending, skewMs: null })
  const handshake = (endpoint) => replyOf(connect(endpoint, CONTROL_TIMEOUT_MS))
  const resolve = (host) => replyOf(lookUp(host))
  const attributor = new Attributor({
    clock: systemClock,
    wallNow: () => Date.now() + sleptMs(),
    client: {
      handshake,
      requestVersion: handshake,
      lookUp: resolve,
      testResolver: resolve,
      findNxdomainRedirects: async () => [],
      close: () => undefined,
    },
    knownControls: known.map((index) => ({ ...endpointOf(index), isFresh: false })),
    listLength: kinds.length,
    timeoutMs: TIMEOUT_MS,
    homeserverFailsToo: false,
    proxyVariable: null,
  })

  const log = { starts: [], outcomes: kinds.map(() => []), causes: [], problems: [], peak: 0, tookMs: 0 }
  let inFlight = 0

  async function probe(endpoint) {
    const failedAs = (why, symptom, at) => [
      { path: at ? pathTo(at) : 'resolver', symptom, failure: why, name: endpoint.host, endpoint: at },
    ]
    const unresolved = await lookUp(endpoint.host)
    if (unresolved)
      return failedAs(unresolved, unresolved.cause === 'dns.failure' ? 'lookup-failed' : 'no-such-name', null)
    const end = attributor.monitor.waiting('handshake', endpoint)
    const failed = await connect(endpoint, TIMEOUT_MS)
    end(!failed)
    if (failed) return failedAs(failed, failed.cause === 'connect.timeout' ? 'timeout' : 'refused', endpoint)
    attributor.monitor.answered(endpoint, { status: 200, headers: {} }, TRIP_MS)
    return []
  }

  function lostOnLossyLink(index) {
    for (const isLate of [true, false, false, false]) attributor.monitor.recordSignal('link traffic', isLate)
    const site = options.lostSite(index, log.starts.filter((start) => start.index === index).length)
    const endpoint = { ...endpointOf(index), host: `${site}.s${index}.test`, port: 443 }
    const why = failure('well-known.unreachable', '')
    return site ? [{ path: pathTo(endpoint), symptom: 'timeout', failure: why, name: endpoint.host, endpoint }] : []
  }

  async function attempt({ index }) {
    log.starts.push({ index, atMs: Date.now() - zero })
    log.peak = Math.max(log.peak, ++inFlight)
    const code = options.reportedCode?.(inFlight, Date.now() - zero)
    const endpoint = endpointOf(index)
    const noRoute = [
      {
        path: pathTo(endpoint),
        symptom: 'timeout',
        failure: failure('local.offline', ''),
        name: endpoint.host,
        endpoint,
      },
    ]
    const unconfirmed = code
      ? await wait(1).then(() => (code === 'local.offline' ? noRoute : []))
      : await probe(endpoint)
    if (options.lostSite) unconfirmed.unshift(...lostOnLossyLink(index))
    inFlight--
    const reported = code ? localProblem(code, '') : null
    return { failures: { host: `s${index}.test`, unconfirmed, reported, hasStatedWait: options.hasStatedWait } }
  }

  function settle({ index }, { failures }, attribution) {
    const verdict = failures.unconfirmed.length > 0 ? 'dead' : 'alive'
    log.outcomes[index].push(attribution.kind === 'local' ? 'not-tried' : verdict)
    log.causes[index] = failures.unconfirmed[0]?.failure.cause
  }

  const job = {
    items: kinds.map((_, index) => ({ index, server: `s${index}.test` })),
    attempt,
    settle,
    abandon: ({ index }) => log.outcomes[index].push('not-tried'),
    requeued: () => undefined,
    problemFound: ({ code }) => log.problems.push(code),
    paused: () => undefined,
  }
  const ended = runQueue(job, attributor, { rate, concurrency, scale: 1, clock: systemClock }).finished.finally(() => {
    log.tookMs = Date.now() - zero
    attributor.close()
  })
  // Fake timers throw where the sweep never ends.
  await Promise.all([ended, vi.runAllTimersAsync()])
  return { ...log, outcomes: log.outcomes.map((each) => each.join()) }
}
