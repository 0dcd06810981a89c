import type { CheckStep } from '../../../shared/check/report.ts'
import type { ServerName } from '../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import { within } from '../../net/deadline.ts'
import type { MatrixNetwork } from '../matrix-network.ts'
import { isKeyPublished } from '../own-key.ts'
import { isPrivateAddress } from '../../net/private-address.ts'
import type { WellKnown } from '../well-known.ts'
import { Branch, type Run } from './branch.ts'
import { examineDestination, lookUpSrv } from './destination.ts'
import { findInstead, lookElsewhere } from './elsewhere.ts'
import { leadsNowhere, responseOf, type Destination, type Observations } from './observations.ts'
import { askEveryAddress, fetchResponse } from './web-files.ts'

/** With start-up and storing, a check ends within 30 s. A longer step timeout stretches this in proportion. */
const LIMIT_MS = 27 * SECOND_MS
const USUAL_TIMEOUT_MS = 10 * SECOND_MS
/** How long `.well-known` has to itself before SRV and port 8448 are tried beside it. */
const HEAD_START_MS = 500
const MAX_DESTINATIONS = 4

export interface ObserveOptions {
  /** Each branch of the check gets its own, and closes it. */
  openNetwork: () => MatrixNetwork
  /** Gets every step so far, whenever one begins or ends. */
  onSteps?: (steps: CheckStep[]) => void
}

const delegateOf = (answer: WellKnown | undefined) => (answer?.kind === 'delegated' ? answer.to : null)

/** Looks at everything between a server's name and its `/send`. */
export async function observe(server: ServerName, { openNetwork, onSteps }: ObserveOptions): Promise<Observations> {
  const network = openNetwork()
  const followed = new Map<string | undefined, { branch: Branch; destination: Promise<Destination> }>()
  const branches = () => [main, ...Array.from(followed.values(), ({ branch }) => branch)]
  const run: Run = {
    endsAt: performance.now() + LIMIT_MS * Math.max(1, network.timeoutMs / USUAL_TIMEOUT_MS),
    onChange: () => onSteps?.(branches().flatMap(({ steps }) => steps)),
    signedTurn: Promise.resolve(),
  }
  const main = new Branch(network, run)

  function follow(delegate: ServerName | null) {
    let line = followed.get(delegate?.name)
    if (!line) {
      const branch = new Branch(openNetwork(), run)
      line = { branch, destination: examineDestination(branch, server.name, delegate, server) }
      followed.set(delegate?.name, line)
    }
    return line
  }

  const isBare = !server.isIp && server.port === null
  const headStart = setTimeout(() => followed.size === 0 && follow(null), HEAD_START_MS)
  const file = (name: string) =>
    isBare ? fetchResponse(main, `https://${server.host}/.well-known/matrix/${name}`) : Promise.resolve(null)
  const optional = <Value>(work: Promise<Value>) => main.limit(within(main.patienceMs, work, null), null)

  try {
    const asking = isBare
      ? askEveryAddress(main, server.host, (answer) => followed.size < MAX_DESTINATIONS && follow(delegateOf(answer)))
      : []
    const [clientFile, supportFile] = [file('client'), file('support')]
    const wellKnown = await asking
    const [first] = wellKnown
    const chosen = follow(delegateOf(first?.answer))
    const wanted = new Set(wellKnown.filter(({ dead }) => !dead).map(({ answer }) => delegateOf(answer)?.name))
    for (const [name, line] of followed) {
      if (line === chosen || wanted.has(name)) continue
      line.branch.network.close()
      followed.delete(name)
    }

    const overridden = overriddenHosts(server, delegateOf(first?.answer)).map((host) => lookUpSrv(main, host))
    const others = [...followed.values()].filter((line) => line !== chosen)
    const [destination, ...alternatives] = await Promise.all([
      chosen.destination,
      ...others.map((line) => line.destination),
    ])
    const isMisled =
      first?.answer.kind === 'invalid' &&
      destination.endpoints.every(({ keys, via }) => !keys && via === 'default-port')
    const isLost =
      first && !destination.isDelegated && !destination.srv?.failure && (isMisled || leadsNowhere(destination))
    const mayBeMisplaced = first && (!isLost || (first.address === null && first.answer.kind === 'absent'))
    const [sightings, foundInstead, client, support, signer, ...ignoredSrv] = await Promise.all([
      isLost ? clientFile.then((response) => lookElsewhere(main, server, first, response)) : [],
      mayBeMisplaced ? optional(clientFile).then((response) => findInstead(main, server, destination, response)) : null,
      optional(clientFile),
      optional(supportFile),
      describeSigner(main, destination),
      ...overridden.map(optional),
    ])

    const addresses = [...wellKnown, ...destination.endpoints].flatMap(({ address }) => address ?? [])
    const names = [server.host, ...destination.hosts.map(({ name }) => name)]
    return {
      server,
      wellKnown,
      destination,
      alternatives,
      ignoredSrv: ignoredSrv.flatMap((srv) => (srv?.records.length ? [srv] : [])),
      sightings,
      foundInstead,
      clientFile: client,
      supportFile: support,
      signer,
      fromHostsFile: [...new Set(names)].filter((name) => network.dns.hosts.has(name.toLowerCase())),
      privateAddresses: [...new Set(addresses)].filter(isPrivateAddress),
      steps: [...main.steps, ...chosen.branch.steps].sort((a, b) => a.startedAt - b.startedAt),
      finishedAt: network.now(),
    }
  } finally {
    clearTimeout(headStart)
    for (const branch of branches()) branch.network.close()
  }
}

/** The hosts whose SRV records, if they have any, discovery passes over. */
function overriddenHosts(server: ServerName, delegate: ServerName | null): string[] {
  const used = delegate ?? server
  const hosts = [server, used].filter(({ isIp, host }) => !isIp && (used.port !== null || host !== used.host))
  return [...new Set(hosts.map(({ host }) => host))]
}

async function describeSigner(branch: Branch, { endpoints }: Destination): Promise<Observations['signer']> {
  const { signer } = branch.network
  if (!signer) return null
  const wasRefused = endpoints.some(({ asked }) => responseOf(asked.signedSend)?.status === 401)
  const isPublished = wasRefused ? await branch.limit(isKeyPublished(branch.network, signer), null) : null
  return { origin: signer.origin, keyId: signer.key.id, isPublished }
}
