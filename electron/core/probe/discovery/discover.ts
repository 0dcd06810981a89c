import type { ServerName } from '../../../../shared/basics/server-name.ts'
import { isAtLeast } from '../../../../shared/check/depth.ts'
import type { Inquiry } from '../inquiry.ts'
import type { Destination, Observations, SeenWellKnown } from '../observations.ts'
import { examineDestination } from './destination.ts'
import type { Visit } from './endpoint.ts'
import { askAsOthers, askWellKnown, isDenied } from './web-files.ts'
import { delegateOf } from './well-known.ts'

/** How long `.well-known` has to itself in a check, before SRV and port 8448 are tried beside it. */
const HEAD_START_MS = 500
const MAX_DESTINATIONS = 4

type Discovered = Pick<Observations, 'wellKnown' | 'wellKnownByAgent' | 'destination' | 'alternatives'>

/** Where Synapse is given another answer than Fedlens, Synapse's is the one that counts. */
function asSynapseSees(own: SeenWellKnown[], theirs: SeenWellKnown | undefined): SeenWellKnown[] {
  const isSame = delegateOf(theirs?.answer)?.name === delegateOf(own[0]?.answer)?.name
  return theirs && !isSame && (theirs.answer.kind === 'delegated' || isDenied(theirs)) ? [theirs] : own
}

/** Follows a server's name to wherever it leads, and visits what it finds. The steps end up in `inquiry`. */
export async function discover(inquiry: Inquiry, visit: Visit): Promise<Discovered> {
  const lines = new Map<string | undefined, { branch: Inquiry; destination: Promise<Destination> }>()

  function follow(delegate: ServerName | null) {
    const known = lines.get(delegate?.name)
    if (known) return known
    const branch = inquiry.branch()
    const line = { branch, destination: examineDestination(branch, delegate, visit) }
    // A line that is dropped is never awaited.
    line.destination.catch(() => undefined)
    lines.set(delegate?.name, line)
    return line
  }

  // In a sweep a slow answer is usual, and a second line of inquiry for each would add to the load that slows them.
  const headStartMs = isAtLeast(inquiry.depth, 'check') ? HEAD_START_MS : inquiry.patienceMs
  const headStart = setTimeout(() => lines.size === 0 && follow(null), headStartMs)
  const own = await askWellKnown(inquiry, ({ answer }) => {
    if (lines.size < MAX_DESTINATIONS) follow(delegateOf(answer))
  }).finally(() => clearTimeout(headStart))

  const wellKnownByAgent = own[0] ? await askAsOthers(inquiry, own[0]) : {}
  const wellKnown = asSynapseSees(own, wellKnownByAgent.Synapse)
  if (wellKnown !== own && wellKnown[0])
    inquiry.network.wellKnownCache.keep(inquiry.server.host, wellKnown[0], inquiry.network.now())

  const chosen = follow(delegateOf(wellKnown[0]?.answer))
  const wanted = new Set(wellKnown.filter(({ dead }) => !dead).map(({ answer }) => delegateOf(answer)?.name))
  const others: Promise<Destination>[] = []
  for (const [name, line] of lines) {
    if (line === chosen) continue
    if (wanted.has(name)) others.push(line.destination)
    else line.branch.drop()
  }

  const [destination, ...alternatives] = await Promise.all([chosen.destination, ...others])
  inquiry.steps.push(...chosen.branch.steps)
  return { wellKnown, wellKnownByAgent, destination, alternatives }
}
