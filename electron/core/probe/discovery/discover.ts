import type { ServerName } from '../../../../shared/basics/server-name.ts'
import { isAtLeast } from '../../../../shared/check/result.ts'
import type { Observations, SeenDestination } from '../observations.ts'
import type { ProbeRun } from '../probe-run.ts'
import { probeDestination, type OnConnected } from './destination.ts'
import { fetchWellKnownAsOtherAgents, fetchWellKnown, isDenied } from './web-files.ts'
import { delegateOf, type SeenWellKnown } from './well-known.ts'

/** How long a check waits for `.well-known` before it also tries SRV and port 8448. */
const HEAD_START_MS = 500
const MAX_DESTINATIONS = 4

type DiscoveryResult = Pick<Observations, 'wellKnown' | 'wellKnownByAgent' | 'destination' | 'alternatives'>

/** Resolves a server's name, and runs `onConnected` at each endpoint. The steps are added to `run`. */
export async function discover(run: ProbeRun, onConnected: OnConnected): Promise<DiscoveryResult> {
  const branches = new Map<string | undefined, { branch: ProbeRun; destination: Promise<SeenDestination> }>()

  function follow(delegate: ServerName | null) {
    const known = branches.get(delegate?.name)
    if (known) return known
    const branch = run.branch()
    const started = { branch, destination: probeDestination(branch, delegate, onConnected) }
    // A cancelled branch is never awaited.
    started.destination.catch(() => undefined)
    branches.set(delegate?.name, started)
    return started
  }

  // In a sweep slow responses are usual, and a second branch for each would add to the load that slows them.
  const headStartMs = isAtLeast(run.depth, 'check') ? HEAD_START_MS : run.optionalTimeoutMs
  const headStart = setTimeout(() => branches.size === 0 && follow(null), headStartMs)
  const own = await fetchWellKnown(run, ({ answer }) => {
    if (branches.size < MAX_DESTINATIONS) follow(delegateOf(answer))
  }).finally(() => clearTimeout(headStart))

  const wellKnownByAgent = own[0] ? await fetchWellKnownAsOtherAgents(run, own[0]) : {}
  const wellKnown = asSynapseSees(own, wellKnownByAgent.Synapse)
  if (wellKnown !== own && wellKnown[0])
    run.network.wellKnownCache.keep(run.server.host, wellKnown[0], run.network.now())

  const chosen = follow(delegateOf(wellKnown[0]?.answer))
  const wanted = new Set(
    wellKnown.filter(({ connectFailure }) => !connectFailure).map(({ answer }) => delegateOf(answer)?.name),
  )
  const others: Promise<SeenDestination>[] = []
  for (const [name, started] of branches) {
    if (started === chosen) continue
    if (wanted.has(name)) others.push(started.destination)
    else started.branch.cancel()
  }

  const [destination, ...alternatives] = await Promise.all([chosen.destination, ...others])
  run.steps.push(...chosen.branch.steps)
  return { wellKnown, wellKnownByAgent, destination, alternatives }
}

/** If Synapse's User-Agent gets a different file from Fedlens's, Synapse's is the one that counts. */
function asSynapseSees(own: SeenWellKnown[], asSynapse: SeenWellKnown | undefined): SeenWellKnown[] {
  const isSame = delegateOf(asSynapse?.answer)?.name === delegateOf(own[0]?.answer)?.name
  return asSynapse && !isSame && (asSynapse.answer.kind === 'delegated' || isDenied(asSynapse)) ? [asSynapse] : own
}
