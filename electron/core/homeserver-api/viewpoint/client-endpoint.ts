import type { ServerName } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { connect } from '../../net/connect.ts'
import { openSession } from '../../net/fetch.ts'
import type { ConnectRoute } from '../../net/routes.ts'
import { HttpSession } from '../../net/session.ts'
import { probeDestination } from '../../probe/discovery/destination.ts'
import { fetchWellKnown, fetchWebFile } from '../../probe/discovery/web-files.ts'
import { delegateOf } from '../../probe/discovery/well-known.ts'
import type { MatrixNetwork } from '../../probe/matrix-network.ts'
import type { SeenEndpoint } from '../../probe/observations.ts'
import { ProbeRun } from '../../probe/probe-run.ts'
import { baseUrlIn } from '../../probe/responses.ts'
import {
  errorTextIn,
  hasSynapseFeature,
  identifySoftware,
  refusalIn,
  showsNoSoftware,
  softwareNameIn,
  type SoftwareEvidence,
} from '../../probe/software.ts'

/** Longer than the 10 s that a homeserver waits for another, so that its error still arrives. */
export const ENDPOINT_TIMEOUT_MS = 15 * SECOND_MS
export const VERSIONS_PATH = '/_matrix/client/versions'
export const FEDERATION_API = '/_matrix/federation/v1'
export const CLIENT_API = '/_matrix/client/v3'

/** Of the user and the alias that are looked up. It shows the other server's admin where the request came from. */
export const TEST_LOCALPART = 'fedlens.nobody'

/** `json` is undefined if the body is not JSON. */
export interface EndpointResponse {
  status: number
  json: unknown
  tookMs: number
}

interface EndpointRequest {
  path: string
  /** Makes it a POST. */
  body?: object
  /** Only an endpoint that the user signed in to has a token. */
  withToken?: boolean
}

/** A base URL at which a homeserver may serve its client API. `ask` returns null if there was no response. */
export interface ClientEndpoint {
  url: string
  hasToken: boolean
  ask(request: EndpointRequest): Promise<EndpointResponse | null>
}

/** The endpoints of one homeserver, in the order of preference. Each is null if there is none. */
export interface ClientEndpoints {
  signedIn: ClientEndpoint | null
  client: Promise<ClientEndpoint | null>
  federation: Promise<ClientEndpoint | null>
}

/** The endpoints that anyone can find. Their connections close with the network. */
export function publicEndpoints(network: MatrixNetwork, server: ServerName): Omit<ClientEndpoints, 'signedIn'> {
  const run = new ProbeRun(network, server, 'quick')
  return { client: byClientFile(run), federation: byDiscovery(run) }
}

function endpointAt(
  url: string,
  host: string,
  prefix: string,
  open: () => Promise<HttpSession | null>,
): ClientEndpoint {
  const idle: HttpSession[] = []
  return {
    url,
    hasToken: false,
    async ask(request) {
      const session = idle.pop() ?? (await open())
      if (!session) return null
      const startedAt = performance.now()
      const reply = await session.request({
        method: request.body ? 'POST' : 'GET',
        path: prefix + request.path,
        host,
        body: request.body && JSON.stringify(request.body),
        timeoutMs: ENDPOINT_TIMEOUT_MS,
      })
      idle.push(session)
      if (reply.kind !== 'response') return null
      const { status, json } = reply
      return { status, json, tookMs: performance.now() - startedAt }
    },
  }
}

/** The URL in `.well-known/matrix/client`. It is a stranger's, so the network's address restrictions apply to it. */
async function byClientFile(run: ProbeRun): Promise<ClientEndpoint | null> {
  const file = await run.optional(fetchWebFile(run, 'client'))
  const base = file?.status === 200 ? baseUrlIn(file.json) : ''
  if (!/^https?:\/\//.test(base) || !URL.canParse(base)) return null
  const url = new URL(base)
  const prefix = url.pathname.replace(/\/+$/, '')
  return endpointAt(url.origin + prefix, url.host, prefix, async () => {
    const opened = await openSession(run.network, url, (place) => run.routesTo(place))
    return opened instanceof HttpSession ? opened : null
  })
}

/** The federation endpoint. Most homeservers serve their client API there too. */
async function byDiscovery(run: ProbeRun): Promise<ClientEndpoint | null> {
  const [wellKnown] = await fetchWellKnown(run)
  const found: { seen: SeenEndpoint; route: ConnectRoute }[] = []
  await probeDestination(run, delegateOf(wellKnown?.answer), (_run, seen, route) => {
    found.push({ seen, route })
    return Promise.resolve()
  })
  if (!found[0]) return null
  const { seen, route } = found[0]
  const options = { tlsName: seen.tlsName, needsAltName: true }
  const authority = seen.host.replace(/(:\d+)?$/, `:${seen.port}`)
  return endpointAt(`https://${authority}`, seen.host, '', async () => {
    const connection = await connect(run.network, [route], options)
    return connection.kind === 'failed' ? null : new HttpSession(run.network, connection, options)
  })
}

/** Sends the requests that identify a homeserver's software. None makes the homeserver contact anybody. */
export async function fetchSoftwareEvidence(
  endpoint: ClientEndpoint,
  clientVersions: unknown,
): Promise<SoftwareEvidence> {
  const version = (await endpoint.ask({ path: `${FEDERATION_API}/version` }))?.json
  const isSettled = softwareNameIn(version) === 'Synapse' && hasSynapseFeature(clientVersions)
  const refusal = isSettled ? undefined : (await endpoint.ask({ path: `${FEDERATION_API}/state_ids/%21fedlens` }))?.json
  return { version, clientVersions, refusal }
}

/** What a homeserver shows of itself at this endpoint. With federation off, it does not name its software. */
export async function fetchSoftware(endpoint: ClientEndpoint) {
  const evidence = await fetchSoftwareEvidence(endpoint, (await endpoint.ask({ path: VERSIONS_PATH }))?.json)
  return {
    name: identifySoftware(evidence),
    showsNoSoftware: showsNoSoftware(evidence),
    isFederationOff: refusalIn(errorTextIn(evidence.version)) === 'federation-off',
  }
}

/** The name of the software at this endpoint, or null. */
export async function fetchSoftwareName(endpoint: ClientEndpoint): Promise<string | null> {
  return (await fetchSoftware(endpoint)).name
}
