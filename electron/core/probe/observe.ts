import type { ServerName } from '../../../shared/basics/server-name.ts'
import { isAtLeast, type Depth } from '../../../shared/check/depth.ts'
import type { Response } from '../net/http.ts'
import { isPrivateAddress } from '../net/private-address.ts'
import { discover } from './discovery/discover.ts'
import { findInstead, lookElsewhere } from './discovery/elsewhere.ts'
import { lookUpSrv } from './discovery/srv.ts'
import { fetchWebFile } from './discovery/web-files.ts'
import { responseOf } from './heard.ts'
import { Inquiry, type StepListener } from './inquiry.ts'
import { interview } from './interview.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import { leadsNowhere, type Destination, type Observations } from './observations.ts'
import { isKeyPublished } from './own-key.ts'

type Discovered = Pick<Observations, 'wellKnown' | 'destination'>

/** Looks at everything between a server's name and its homeserver, as far as the depth goes. It judges nothing. */
export async function observe(
  network: MatrixNetwork,
  server: ServerName,
  depth: Depth,
  onStep?: StepListener,
): Promise<Observations> {
  const inquiry = new Inquiry(network, server, depth, onStep)
  // These lead to remarks alone, which only a check shows.
  const isCheck = isAtLeast(depth, 'check')
  const clientFile = isCheck ? fetchWebFile(inquiry, 'client') : null
  const supportFile = isCheck ? fetchWebFile(inquiry, 'support') : null

  const discovered = await discover(inquiry, interview)
  const { wellKnown, destination } = discovered
  const overridden = isCheck ? overriddenHosts(server, destination.name) : []
  const [elsewhere, signer, client, support, ...ignoredSrv] = await Promise.all([
    searchNearby(inquiry, discovered, () => clientFile ?? fetchWebFile(inquiry, 'client')),
    describeSigner(inquiry, destination),
    clientFile && inquiry.optional(clientFile),
    supportFile && inquiry.optional(supportFile),
    ...overridden.map((host) => inquiry.optional(lookUpSrv(inquiry, host))),
  ])

  const addresses = isCheck ? [...wellKnown, ...destination.endpoints].flatMap(({ address }) => address ?? []) : []
  const names = [server.host, ...destination.hosts.map(({ name }) => name)]
  return {
    server,
    depth,
    ...discovered,
    ...elsewhere,
    ignoredSrv: ignoredSrv.flatMap((srv) => (srv?.records.length ? [srv] : [])),
    clientFile: client,
    supportFile: support,
    signer,
    usesSystemResolver: network.dns.isSystems,
    fromHostsFile: [...new Set(names)].filter((name) => network.dns.hosts.has(name.toLowerCase())),
    privateAddresses: [...new Set(addresses)].filter(isPrivateAddress),
    steps: inquiry.steps.toSorted((a, b) => a.startedAt - b.startedAt),
    finishedAt: network.now(),
  }
}

/** Where discovery finds no homeserver, looks for it in the places where people put it. */
async function searchNearby(
  inquiry: Inquiry,
  { wellKnown: [first], destination }: Discovered,
  clientFile: () => Promise<Response | null>,
): Promise<Pick<Observations, 'sightings' | 'foundInstead'>> {
  if (!first || inquiry.depth === 'quick' || destination.endpoints.some(({ keys }) => keys))
    return { sightings: [], foundInstead: null }
  const isMisled = first.answer.kind === 'invalid' && destination.endpoints.every(({ via }) => via === 'default-port')
  const isLost = !destination.isDelegated && !destination.srv?.failure && (isMisled || leadsNowhere(destination))
  const mayBeMisplaced = !isLost || (first.address === null && first.answer.kind === 'absent')
  const file = first.dead ? null : await inquiry.optional(clientFile())
  const [sightings, foundInstead] = await Promise.all([
    isLost ? lookElsewhere(inquiry, first, file) : [],
    mayBeMisplaced ? findInstead(inquiry, destination, file) : null,
  ])
  return { sightings, foundInstead }
}

/** The hosts whose SRV records, if they have any, discovery passes over. */
function overriddenHosts(server: ServerName, used: ServerName): string[] {
  const hosts = [server, used].filter(({ isIp, host }) => !isIp && (used.port !== null || host !== used.host))
  return [...new Set(hosts.map(({ host }) => host))]
}

async function describeSigner(inquiry: Inquiry, { endpoints }: Destination): Promise<Observations['signer']> {
  const { signer } = inquiry.network
  if (!signer) return null
  const wasRefused = endpoints.some(({ asked }) => responseOf(asked.signedSend)?.status === 401)
  const isPublished = wasRefused ? await inquiry.limit(isKeyPublished(inquiry.network, signer), null) : null
  return { origin: signer.origin, keyId: signer.key.id, isPublished }
}
