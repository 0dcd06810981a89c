import type { ServerName } from '../../../shared/basics/server-name.ts'
import { isAtLeast, type Depth } from '../../../shared/check/result.ts'
import { isPrivateAddress } from '../net/routes.ts'
import { lookUpSrv } from './discovery/destination.ts'
import { discover } from './discovery/discover.ts'
import { searchNearby } from './discovery/nearby-homeservers.ts'
import { fetchWebFile } from './discovery/web-files.ts'
import { isSignatureRefused, responseOf } from './endpoint-responses.ts'
import type { MatrixNetwork } from './matrix-network.ts'
import type { Observations, SeenDestination } from './observations.ts'
import { isKeyPublished } from './own-key.ts'
import { ProbeRun, type StepListener } from './probe-run.ts'
import { sendProbeRequests } from './send-probe-requests.ts'

/** Probes everything between a server's name and its homeserver, as far as the depth goes. It judges nothing. */
export async function observe(
  network: MatrixNetwork,
  server: ServerName,
  depth: Depth,
  onStep?: StepListener,
): Promise<Observations> {
  const run = new ProbeRun(network, server, depth, onStep)
  // These files lead only to notes, and only a check shows notes.
  const isCheck = isAtLeast(depth, 'check')
  const clientFile = isCheck ? fetchWebFile(run, 'client') : null
  const supportFile = isCheck ? fetchWebFile(run, 'support') : null

  const discovered = await discover(run, sendProbeRequests)
  const { wellKnown, destination } = discovered
  const overridden = isCheck ? overriddenHosts(server, destination.name) : []
  const [nearby, signer, client, support, ...ignoredSrv] = await Promise.all([
    searchNearby(run, discovered, () => clientFile ?? fetchWebFile(run, 'client')),
    describeSigner(run, destination),
    clientFile && run.optional(clientFile),
    supportFile && run.optional(supportFile),
    ...overridden.map((host) => run.optional(lookUpSrv(run, host))),
  ])

  const addresses = isCheck ? [...wellKnown, ...destination.endpoints].flatMap(({ address }) => address ?? []) : []
  const names = [server.host, ...destination.hosts.map(({ name }) => name)]
  return {
    server,
    depth,
    ...discovered,
    ...nearby,
    ignoredSrv: ignoredSrv.flatMap((srv) => (srv?.records.length ? [srv] : [])),
    clientFile: client,
    supportFile: support,
    signer,
    usesSystemResolver: network.dns.usesSystemResolver,
    fromHostsFile: [...new Set(names)].filter((name) => network.dns.hosts.has(name.toLowerCase())),
    privateAddresses: [...new Set(addresses)].filter(isPrivateAddress),
    steps: run.steps.toSorted((a, b) => a.startedAt - b.startedAt),
    finishedAt: network.now(),
  }
}

/** The hosts whose SRV records, if they have any, discovery ignores. */
function overriddenHosts(server: ServerName, used: ServerName): string[] {
  const hosts = [server, used].filter(({ isIp, host }) => !isIp && (used.port !== null || host !== used.host))
  return [...new Set(hosts.map(({ host }) => host))]
}

async function describeSigner(run: ProbeRun, { endpoints }: SeenDestination): Promise<Observations['signer']> {
  const { signer } = run.network
  if (!signer) return null
  const wasRefused = endpoints.some(({ exchanges }) => isSignatureRefused(responseOf(exchanges.signedSend)))
  const isPublished = wasRefused ? await run.withDeadline(isKeyPublished(run.network, signer), null) : null
  return { origin: signer.origin, keyId: signer.key.id, isPublished }
}
