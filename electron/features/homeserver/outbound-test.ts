import pLimit from 'p-limit'
import type { ServerName } from '../../../shared/basics/server-name.ts'
import { sentences } from '../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import { hasUndeliveredRooms } from '../../../shared/homeserver/catch-up.ts'
import { stateOf } from '../../../shared/homeserver/destination.ts'
import {
  isOutboundBlocked,
  type OutboundFailureReason,
  type OutboundResult,
} from '../../../shared/homeserver/outbound-result.ts'
import type { SweepResult } from '../../../shared/sweep/sweep.ts'
import { UNSIGNED, withNetwork } from '../../core/app/networks.ts'
import { AdminClient } from '../../core/homeserver-api/admin-client.ts'
import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { fetchSoftware } from '../../core/homeserver-api/viewpoint/client-endpoint.ts'
import {
  answerIn,
  lookupAnswerOf,
  lookupOutcomeOf,
  whyInconclusive,
  type OutboundAnswer,
  type OutboundResponses,
} from '../../core/homeserver-api/viewpoint/outbound-answer.ts'
import { locateServer } from '../../core/homeserver-api/viewpoint/outbound-queries.ts'
import { mayTestOutbound, testOutbound } from '../../core/homeserver-api/viewpoint/outbound.ts'
import { describeUntested, profileOf, refusalIn, requestErrorIn, whyWithheld } from '../../core/probe/software.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { requestStore } from '../../core/store/requests.ts'
import { settingsFor } from '../demo/realm.ts'
import { countEach } from './polls.ts'
import { endpointOf, type AdminSession, type SignedIn } from './session.ts'

/** Synapse looks names up on a pool of ten threads, which a dead resolver would fill. */
const AT_ONCE = 6
/** Synapse allows a user 500 of these at once and then one a second. Some are left for the admin's own client. */
const BURST = 400
/** After this many failures and nothing else, the fault is the homeserver's, and each further answer takes 10 s. */
const ENOUGH_FAILURES = 12

type NamedSession = SignedIn & Pick<AdminSession, 'serverName'>

const SKIPPED = 'Not tested, because every other outbound test from your homeserver failed.'

/** A refusal by an allow-list or a block list says nothing about requests to other servers. */
function hasOnlyFailed(results: readonly OutboundResult[], least: number): boolean {
  const relevant = results.filter(({ cause }) => cause !== 'federation.allow-list')
  return relevant.length >= least && relevant.every(({ status }) => status === 'broken')
}

/** Makes the homeserver send each server a signed request, if its software has a way that starts no backoff. */
export async function testOutboundTo(
  signedIn: NamedSession,
  servers: readonly string[],
  judge = judgeOutboundResponse,
): Promise<OutboundResult[]> {
  const { context, realm } = signedIn
  const endpoint = endpointOf(signedIn)
  const { name: software, isFederationOff } = await fetchSoftware(endpoint)
  if (isFederationOff) return servers.map((server) => failedResult(server, 'own-federation-off'))
  if (!mayTestOutbound(software)) return servers.map((server) => withheldOutboundResult(server, software))
  const locate = async (server: ServerName) =>
    withNetwork(context, await settingsFor(context, realm, UNSIGNED), (network) => locateServer(network, server))

  async function test(server: string): Promise<OutboundResult> {
    const result = judge(server, await testOutbound(endpoint, software, server, locate), software)
    const mayBeBackoff = result.reason === 'unexplained' && (await isBackingOff(signedIn, server))
    return mayBeBackoff ? hiddenByBackoff(server, software) : result
  }

  const startedAt = signedIn.context.clock.now()
  const results: OutboundResult[] = []
  await pLimit(AT_ONCE).map(servers, async (server, index) => {
    if (hasOnlyFailed(results, ENOUGH_FAILURES)) return
    const waitMs = startedAt + (index - BURST) * SECOND_MS - signedIn.context.clock.now()
    if (waitMs > 0) await signedIn.connection.sleep(waitMs)
    results.push(await test(server))
  })
  recordRequests(
    signedIn,
    results.filter(({ status }) => status === 'ok'),
  )
  return results
}

/** False if the session is not an admin's. */
async function isBackingOff({ context, connection, url, session }: SignedIn, server: string): Promise<boolean> {
  const row = await new AdminClient(connection.http, url, session).destination(server).catch(orNull)
  return row !== null && stateOf(row, context.clock.now()) === 'backing-off'
}

/** For the status of each server. Give a failure only if this computer reaches that server, or it may just be down. */
export function recordRequests({ context, realm, serverName }: NamedSession, results: readonly OutboundResult[]): void {
  if (results.length === 0) return
  try {
    context.transaction(() => context.use(requestStore).add(realm, serverName, results, context.clock.now()))
    context.events.emit('status.changed', null)
  } catch (error) {
    // A full disk is no reason to withhold the results.
    context.report(error)
  }
}

/** Tests outbound to the destinations that answered a triage and have undelivered rooms. */
export async function testOutboundAfterTriage(
  admin: AdminSession,
  { sweep, destinations }: SweepResult,
): Promise<OutboundResult[]> {
  const answering = destinations.filter(({ outcome }) => outcome === 'reachable').map(({ server }) => server)
  const counted = answering.length > 0 ? await countEach(admin, answering) : []
  const undelivered = counted.filter(hasUndeliveredRooms).map(({ server }) => server)
  const asked = undelivered.length > 0 ? await testOutboundTo(admin, undelivered) : []

  const known = new Set(asked.map(({ server }) => server))
  const rest = hasOnlyFailed(asked, 1) ? answering.filter((server) => !known.has(server)) : []
  const results = [
    ...asked,
    ...rest.map((server): OutboundResult => ({ server, status: 'skipped', cause: null, detail: SKIPPED })),
  ]
  admin.context.use(homeserverStore).setReach(admin.id, { sweepId: sweep.id, reaches: results })
  recordRequests(admin, results.filter(isOutboundBlocked))
  return results
}

const FAILURES: Record<OutboundFailureReason, { cause: Code; detail: string }> = {
  failed: {
    cause: 'outbound.unreachable',
    detail:
      "Your homeserver's request fails at once. Typical causes are a broken resolver, route or CA list, or a blocked address.",
  },
  timeout: {
    cause: 'outbound.unreachable',
    detail:
      "Your homeserver's request times out. Either its resolver or route is down, or other servers cannot fetch its signing key.",
  },
  unexplained: {
    cause: 'outbound.unreachable',
    detail:
      "Your homeserver's request fails, and it gives no reason. Typical causes are a broken resolver, route or CA list, a blocked server, or a backoff.",
  },
  certificate: { cause: 'outbound.tls', detail: "Your homeserver does not trust the destination's certificate." },
  'own-federation-off': { cause: 'federation.disabled', detail: 'Your homeserver has federation turned off.' },
  'remote-federation-off': { cause: 'federation.disabled', detail: 'The destination has federation turned off.' },
  'own-block-list': { cause: 'federation.allow-list', detail: 'Your homeserver blocks the destination.' },
  'remote-block-list': { cause: 'federation.allow-list', detail: 'The destination blocks your homeserver.' },
  'own-allow-list': {
    cause: 'federation.allow-list',
    detail: "The destination is not on your homeserver's allow-list.",
  },
  'remote-allow-list': {
    cause: 'federation.allow-list',
    detail: "Your homeserver is not on the destination's allow-list.",
  },
  'no-key': {
    cause: 'send.cannot-fetch-our-keys',
    detail: "The destination rejects your homeserver's request because it cannot fetch your signing key.",
  },
  'bad-signature': { cause: 'send.rejected-signature', detail: "The destination rejects your homeserver's signature." },
  'no-authorization': {
    cause: 'proxy.strips-authorization',
    detail: "The destination's proxy removes the Authorization header from your homeserver's request.",
  },
  firewall: { cause: 'http.challenge', detail: 'A firewall at the destination blocks your homeserver.' },
  'not-matrix': {
    cause: 'http.not-matrix',
    detail: "Your homeserver's request reaches something that is not a Matrix server.",
  },
}

function failedResult(server: string, reason: OutboundFailureReason): OutboundResult {
  return { server, status: 'broken', reason, ...FAILURES[reason] }
}

function failureIn(answer: OutboundAnswer, software: string | null): OutboundFailureReason | null {
  const { outcome, error, isOwnSetting, hasTimedOut } = answer
  const side = isOwnSetting ? 'own' : 'remote'
  switch (outcome) {
    case 'denied':
      return `${side}-${refusalIn(error) === 'not-allowed' ? 'allow-list' : 'block-list'}`
    case 'federation-off':
      return `${side}-federation-off`
    case 'failed':
    case 'no-connection':
      if (hasTimedOut) return 'timeout'
      return requestErrorIn(error, profileOf(software)) === 'certificate' ? 'certificate' : 'failed'
    case 'turned-away':
      return 'firewall'
    case 'unexplained':
    case 'no-key':
    case 'bad-signature':
    case 'no-authorization':
      return outcome
    case 'reached':
    case 'connected':
    case 'bad-answer':
    case 'backoff':
    case 'test-blocked':
    case 'internal-error':
    case 'unclear':
      return null
  }
}

function hiddenByBackoff(server: string, software: string | null): OutboundResult {
  const withheld = `${software} refuses the test while it is backing off`
  const detail = `Outbound requests from your homeserver to this server were not tested: ${withheld}.`
  return { server, status: 'unknown', cause: null, detail, withheld }
}

/** For a homeserver that may not be asked. */
function withheldOutboundResult(server: string, software: string | null): OutboundResult {
  const detail = describeUntested('your homeserver', 'this server', software)
  return { server, status: 'unknown', cause: null, detail, withheld: whyWithheld(software) }
}

/** Judges the homeserver's responses about a server that this computer has just reached. */
function judgeOutboundResponse(server: string, responses: OutboundResponses, software: string | null): OutboundResult {
  const { profile, alias } = responses
  const isUnclear = lookupOutcomeOf(profile) === 'unclear' || lookupOutcomeOf(alias) === 'reached'
  const answer = isUnclear && alias ? lookupAnswerOf(alias, server) : answerIn(responses, server, software)
  const failure = failureIn(answer, software)
  if (failure) return failedResult(server, failure)
  if (answer.outcome === 'backoff')
    return { server, status: 'unknown', cause: 'backoff.active', detail: 'Your homeserver is backing off from it.' }
  // Dendrite says "not found" for any 404.
  return answer.outcome === 'reached' && software !== 'Dendrite'
    ? { server, status: 'ok', cause: null, detail: 'Reachable from your homeserver.' }
    : {
        server,
        status: 'unknown',
        cause: null,
        detail: sentences(
          'Fedlens cannot tell whether your homeserver reaches this server.',
          whyInconclusive(responses, server, software),
        ),
      }
}

/** For a server that this computer could not reach. A 404 may then come from a website, and not from a homeserver. */
export function judgeOutboundToUnreachable(
  server: string,
  responses: OutboundResponses,
  software: string | null,
): OutboundResult {
  const { profile } = responses
  if (answerIn(responses, server, software).outcome === 'bad-answer') return failedResult(server, 'not-matrix')
  if (profile?.status !== 404 || lookupOutcomeOf(profile) === 'reached')
    return judgeOutboundResponse(server, responses, software)
  return failedResult(server, 'not-matrix')
}
