import { vi } from 'vitest'
import { wayTo } from '../../../../electron/diagnosis/local/ways.ts'
import { failure } from '../../../../electron/net/failure.ts'
import { systemClock } from '../../../../electron/services/app/clock.ts'
import { Lookout } from '../../../../electron/services/local/lookout.ts'
import { drive } from '../../../../electron/services/sweeps/drive.ts'

const TIMEOUT_MS = 10_000
const WITNESS_MS = 4000
/** When TCP sends a SYN again. */
const RESENT_AT_MS = [0, 1000, 3000, 7000]
const TRIP_MS = 40

const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
const placeOf = (index) => ({
  host: `s${index}.test`,
  tlsName: `s${index}.test`,
  address: `11.0.${index >> 8}.${index & 255}`,
  port: 8448,
})

/**
 * Sweeps modelled servers with the real lookout and pacer, on fake timers. A server is `live`, `silent`, `refusing` or
 * `nameless`. An outage is `{ kind, from, ms }`, and drops, refuses, fails lookups, or is a sleep that loses what is in flight.
 * With `lostSite(index, nth)` the link is lossy, and a server's nth attempt gets no answer from the web site so named.
 */
export async function sweepWorld(kinds, outages, { known = [], rate = 250, concurrency = 2000, ...world } = {}) {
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

  const testify = async (pending) => ({ failure: await pending, skewMs: null })
  const greet = (place) => testify(connect(place, WITNESS_MS))
  const resolve = (host) => testify(lookUp(host))
  const lookout = new Lookout({
    clock: systemClock,
    wallNow: () => Date.now() + sleptMs(),
    summons: { greet, visit: greet, lookUp: resolve, tryResolver: resolve, findSearchPages: async () => [] },
    known: known.map((index) => ({ ...placeOf(index), isFresh: false })),
    listLength: kinds.length,
    timeoutMs: TIMEOUT_MS,
    isCorroborated: false,
    proxyVariable: null,
  })

  const log = { starts: [], fates: kinds.map(() => []), causes: [], troubles: [], peak: 0, tookMs: 0 }
  let inFlight = 0

  async function probe(place) {
    const doubt = (why, symptom, at) => [
      { way: at ? wayTo(at) : 'names', symptom, failure: why, name: place.host, place: at },
    ]
    const unresolved = await lookUp(place.host)
    if (unresolved) return doubt(unresolved, unresolved.cause === 'dns.failure' ? 'dns' : 'no-name', null)
    const end = lookout.surveyor.waiting('handshake', place)
    const failed = await connect(place, TIMEOUT_MS)
    end(!failed)
    if (failed) return doubt(failed, failed.cause === 'connect.timeout' ? 'silence' : 'refusal', place)
    lookout.surveyor.answered(place, { status: 200, headers: {} }, TRIP_MS)
    return []
  }

  function lostOnLossyLink(index) {
    for (const isLate of [true, false, false, false]) lookout.surveyor.gauge('link traffic', isLate)
    const site = world.lostSite(index, log.starts.filter((start) => start.index === index).length)
    const place = { ...placeOf(index), host: `${site}.s${index}.test`, port: 443 }
    const why = failure('well-known.unreachable', '')
    return site ? [{ way: wayTo(place), symptom: 'silence', failure: why, name: place.host, place }] : []
  }

  async function attempt({ index }) {
    log.starts.push({ index, atMs: Date.now() - zero })
    log.peak = Math.max(log.peak, ++inFlight)
    const code = world.ownTrouble?.(inFlight, Date.now() - zero)
    const place = placeOf(index)
    const noRoute = [
      { way: wayTo(place), symptom: 'silence', failure: failure('local.offline', ''), name: place.host, place },
    ]
    const doubts = code ? await wait(1).then(() => (code === 'local.offline' ? noRoute : [])) : await probe(place)
    if (world.lostSite) doubts.unshift(...lostOnLossyLink(index))
    inFlight--
    const own = code ? { code, what: '', advice: '' } : null
    return { suspicion: { host: `s${index}.test`, doubts, own, hasStatedWait: world.hasStatedWait } }
  }

  function settle({ index }, { suspicion }, ruling) {
    const verdict = suspicion.doubts.length > 0 ? 'dead' : 'alive'
    log.fates[index].push(ruling.kind === 'local' ? 'not-tried' : verdict)
    log.causes[index] = suspicion.doubts[0]?.failure.cause
  }

  const errand = {
    items: kinds.map((_, index) => ({ index, server: `s${index}.test` })),
    attempt,
    settle,
    abandon: ({ index }) => log.fates[index].push('not-tried'),
    requeued: () => undefined,
    troubled: ({ code }) => log.troubles.push(code),
    paused: () => undefined,
  }
  const ended = drive(errand, lookout, { rate, concurrency, scale: 1, clock: systemClock }).finished.finally(() => {
    log.tookMs = Date.now() - zero
    lookout.close()
  })
  // Fake timers throw where the sweep never ends.
  await Promise.all([ended, vi.runAllTimersAsync()])
  return { ...log, fates: log.fates.map((each) => each.join()) }
}
