import pLimit from 'p-limit'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import { hasUndeliveredRooms } from '../../../shared/homeserver/catch-up.ts'
import {
  isOutboundBlocked,
  type OutboundFailureReason,
  type OutboundResult,
} from '../../../shared/homeserver/outbound-result.ts'
import type { SweepResult } from '../../../shared/sweep/sweep.ts'
import { fetchSoftwareName, type EndpointResponse } from '../../core/homeserver-api/viewpoint/client-endpoint.ts'
import {
  deniedServerIn,
  hasTimedOut,
  mayTestOutbound,
  outboundOutcomeOf,
  testOutbound,
  type OutboundResponses,
} from '../../core/homeserver-api/viewpoint/outbound.ts'
import { describeUntested, whyWithheld } from '../../core/probe/software.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { requestStore } from '../../core/store/requests.ts'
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

/** A refusal by an allow-list says nothing about requests to other servers. */
function hasOnlyFailed(results: readonly OutboundResult[], least: number): boolean {
  const relevant = results.filter(({ cause }) => cause !== 'federation.allow-list')
  return relevant.length >= least && relevant.every(({ status }) => status === 'broken')
}

/** Makes the homeserver send each server a signed request, if its software neither obeys nor starts a backoff for that. */
export async function testOutboundTo(
  signedIn: NamedSession,
  servers: readonly string[],
  judge = judgeOutboundResponse,
): Promise<OutboundResult[]> {
  const endpoint = endpointOf(signedIn)
  const software = await fetchSoftwareName(endpoint)
  if (!mayTestOutbound(software)) return servers.map((server) => withheldOutboundResult(server, software))
  const startedAt = signedIn.context.clock.now()
  const results: OutboundResult[] = []
  await pLimit(AT_ONCE).map(servers, async (server, index) => {
    if (hasOnlyFailed(results, ENOUGH_FAILURES)) return
    const waitMs = startedAt + (index - BURST) * SECOND_MS - signedIn.context.clock.now()
    if (waitMs > 0) await signedIn.connection.sleep(waitMs)
    results.push(judge(server, await testOutbound(endpoint, server), software === 'Synapse'))
  })
  recordRequests(
    signedIn,
    results.filter(({ status }) => status === 'ok'),
  )
  return results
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

function failureIn(response: EndpointResponse, server: string): OutboundFailureReason | null {
  const outcome = outboundOutcomeOf(response)
  switch (outcome) {
    case 'denied':
      return deniedServerIn(response) === server ? 'own-allow-list' : 'remote-allow-list'
    case 'failed':
      return hasTimedOut(response) ? 'timeout' : 'failed'
    case 'turned-away':
      return 'firewall'
    case 'no-key':
    case 'bad-signature':
    case 'no-authorization':
      return outcome
    case 'reached':
    case 'internal-error':
    case 'unclear':
      return null
  }
}

/** For a homeserver that may not be asked. */
function withheldOutboundResult(server: string, software: string | null): OutboundResult {
  const detail = describeUntested('your homeserver', 'this server', software)
  return { server, status: 'unknown', cause: null, detail, withheld: whyWithheld(software) }
}

/** Judges the homeserver's responses about a server that this computer has just reached. */
function judgeOutboundResponse(
  server: string,
  { profile, alias }: OutboundResponses,
  isSynapse: boolean,
): OutboundResult {
  const isUnclear = outboundOutcomeOf(profile) === 'unclear' || outboundOutcomeOf(alias) === 'reached'
  const response = isUnclear && alias ? alias : profile
  const failure = response && failureIn(response, server)
  if (failure) return failedResult(server, failure)
  return outboundOutcomeOf(response) === 'reached' && isSynapse
    ? { server, status: 'ok', cause: null, detail: 'Reachable from your homeserver.' }
    : {
        server,
        status: 'unknown',
        cause: null,
        detail: 'Fedlens cannot tell whether your homeserver reaches this server.',
      }
}

/** For a server that this computer could not reach. A 404 may then come from a website, and not from a homeserver. */
export function judgeOutboundToUnreachable(
  server: string,
  responses: OutboundResponses,
  isSynapse: boolean,
): OutboundResult {
  const { profile } = responses
  if (profile?.status !== 404 || outboundOutcomeOf(profile) === 'reached')
    return judgeOutboundResponse(server, responses, isSynapse)
  return failedResult(server, 'not-matrix')
}
