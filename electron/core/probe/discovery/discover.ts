import type { ServerName } from '../../../../shared/basics/server-name.ts'
import { isAtLeast } from '../../../../shared/check/result.ts'
import type { Observations, SeenDestination } from '../observations.ts'
import type { ProbeRun } from '../probe-run.ts'
import { probeDestination, type OnConnected } from './destination.ts'
import { fetchWellKnownAsOtherAgents, fetchWellKnown, isDenied } from './web-files.ts'
import { delegateOf, type SeenWellKnown } from './well-known.ts'

/** How long `.well-known` has to itself in a check, before SRV and port 8448 are tried beside it. */
const HEAD_START_MS = 500
const MAX_DESTINATIONS = 4

type DiscoveryResult = Pick<Observations, 'wellKnown' | 'wellKnownByAgent' | 'destination' | 'alternatives'>

/** Follows a server's name to wherever it leads, and visits what it finds. The steps end up in `inquiry`. */
export async function discover(run: ProbeRun, visit: OnConnected): Promise<DiscoveryResult> {
  const lines = new Map<string | undefined, { branch: ProbeRun; destination: Promise<SeenDestination> }>()

  function follow(delegate: ServerName | null) {
    const known = lines.get(delegate?.name)
    if (known) return known
    const branch = run.branch()
    const line = { branch, destination: probeDestination(branch, delegate, visit) }
    // A line that is dropped is never awaited.
    line.destination.catch(() => undefined)
    lines.set(delegate?.name, line)
    return line
  }

  // In a sweep a slow answer is usual, and a second line of inquiry for each would add to the load that slows them.
  const headStartMs = isAtLeast(run.depth, 'check') ? HEAD_START_MS : run.optionalTimeoutMs
  const headStart = setTimeout(() => lines.size === 0 && follow(null), headStartMs)
  const own = await fetchWellKnown(run, ({ answer }) => {
    if (lines.size < MAX_DESTINATIONS) follow(delegateOf(answer))
  }).finally(() => clearTimeout(headStart))

  const wellKnownByAgent = own[0] ? await fetchWellKnownAsOtherAgents(run, own[0]) : {}
  const wellKnown = asSynapseSees(own, wellKnownByAgent.Synapse)
  if (wellKnown !== own && wellKnown[0])
    run.network.wellKnownCache.keep(run.server.host, wellKnown[0], run.network.now())

  const chosen = follow(delegateOf(wellKnown[0]?.answer))
  const wanted = new Set(
    wellKnown.filter(({ connectFailure: dead }) => !dead).map(({ answer }) => delegateOf(answer)?.name),
  )
  const others: Promise<SeenDestination>[] = []
  for (const [name, line] of lines) {
    if (line === chosen) continue
    if (wanted.has(name)) others.push(line.destination)
    else line.branch.cancel()
  }

  const [destination, ...alternatives] = await Promise.all([chosen.destination, ...others])
  run.steps.push(...chosen.branch.steps)
  return { wellKnown, wellKnownByAgent, destination, alternatives }
}

/** Where Synapse is given another answer than Fedlens, Synapse's is the one that counts. */
function asSynapseSees(own: SeenWellKnown[], theirs: SeenWellKnown | undefined): SeenWellKnown[] {
  const isSame = delegateOf(theirs?.answer)?.name === delegateOf(own[0]?.answer)?.name
  return theirs && !isSame && (theirs.answer.kind === 'delegated' || isDenied(theirs)) ? [theirs] : own
}
