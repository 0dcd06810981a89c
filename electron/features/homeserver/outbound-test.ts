import pLimit from 'p-limit'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import { hasUndeliveredRooms } from '../../../shared/homeserver/catch-up.ts'
import type { OutboundResult } from '../../../shared/homeserver/outbound-result.ts'
import type { SweepResult } from '../../../shared/sweep/sweep.ts'
import { fetchSoftwareName } from '../../core/homeserver-api/viewpoint/client-endpoint.ts'
import {
  deniedServerIn,
  hasTimedOut,
  mayTestOutbound,
  outboundOutcomeOf,
  testOutbound,
  type OutboundOutcome,
  type OutboundResponses,
} from '../../core/homeserver-api/viewpoint/outbound.ts'
import { describeUntested, whyWithheld } from '../../core/probe/software.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { countEach } from './polls.ts'
import { endpointOf, type AdminSession, type SignedIn } from './session.ts'

/** Synapse looks names up on a pool of ten threads, which a dead resolver would fill. */
const AT_ONCE = 6
/** Synapse allows a user 500 of these at once and then one a second. Some are left for the admin's own client. */
const BURST = 400
/** After this many failures and nothing else, the fault is the homeserver's, and each further answer takes 10 s. */
const ENOUGH_FAILURES = 12

const SKIPPED = 'Not asked: the homeserver failed at all that it was asked about.'

/** An allow-list says nothing about the way to any other server. */
function hasOnlyFailed(reaches: readonly OutboundResult[], least: number): boolean {
  const telling = reaches.filter(({ cause }) => cause !== 'federation.allow-list')
  return telling.length >= least && telling.every(({ status }) => status === 'broken')
}

/** Has the homeserver send each a signed request. It is asked only if that neither obeys a backoff nor starts one. */
export async function testOutboundTo(
  admin: SignedIn,
  servers: readonly string[],
  judge = judgeOutboundResponse,
): Promise<OutboundResult[]> {
  const endpoint = endpointOf(admin)
  const software = await fetchSoftwareName(endpoint)
  if (!mayTestOutbound(software)) return servers.map((server) => withheldOutboundResult(server, software))
  const startedAt = admin.context.clock.now()
  const reaches: OutboundResult[] = []
  await pLimit(AT_ONCE).map(servers, async (server, index) => {
    if (hasOnlyFailed(reaches, ENOUGH_FAILURES)) return
    const waitMs = startedAt + (index - BURST) * SECOND_MS - admin.context.clock.now()
    if (waitMs > 0) await admin.wire.sleep(waitMs)
    reaches.push(judge(server, await testOutbound(endpoint, server), software === 'Synapse'))
  })
  return reaches
}

/** Asks the homeserver whether it too reaches the destinations that answered a triage and are owed rooms. */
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
  const reaches = [
    ...asked,
    ...rest.map((server): OutboundResult => ({ server, status: 'skipped', cause: null, detail: SKIPPED })),
  ]
  admin.context.use(homeserverStore).setReach(admin.id, { sweepId: sweep.id, reaches })
  return reaches
}

const FAILURES: Partial<Record<OutboundOutcome, [Code, string]>> = {
  failed: [
    'outbound.unreachable',
    "The homeserver's request fails at once, as with a broken resolver, route or CA list, or a blocked address.",
  ],
  'no-key': [
    'send.cannot-fetch-our-keys',
    "The destination cannot fetch the homeserver's keys, and refuses its request.",
  ],
  'bad-signature': ['send.rejected-signature', "The destination rejects the homeserver's signature."],
  'no-authorization': ['proxy.strips-authorization', "The destination's proxy drops the homeserver's signature."],
  'turned-away': ['http.challenge', 'A firewall at the destination turns the homeserver away.'],
}

const TIMED_OUT =
  "The homeserver's request times out: its resolver or its route is dead, or others cannot reach it for its keys."

/** For a homeserver that may not be asked. */
function withheldOutboundResult(server: string, software: string | null): OutboundResult {
  const detail = describeUntested('the homeserver', 'it', software)
  return { server, status: 'unknown', cause: null, detail, withheld: whyWithheld(software) }
}

/** One homeserver's answers alone, about a server that this computer has just reached. */
function judgeOutboundResponse(
  server: string,
  { profile, alias }: OutboundResponses,
  isSynapse: boolean,
): OutboundResult {
  const broken = (cause: Code, detail: string): OutboundResult => ({ server, status: 'broken', cause, detail })
  const isUnclear = outboundOutcomeOf(profile) === 'unclear' || outboundOutcomeOf(alias) === 'reached'
  const said = isUnclear && alias ? alias : profile
  const heard = outboundOutcomeOf(said)

  if (said && heard === 'denied') {
    const owner =
      deniedServerIn(said) === server ? "The homeserver's allow-list leaves it" : 'Its allow-list leaves the homeserver'
    return broken('federation.allow-list', `${owner} out.`)
  }
  if (said && heard === 'failed' && hasTimedOut(said)) return broken('outbound.unreachable', TIMED_OUT)
  const failure = FAILURES[heard]
  if (failure) return broken(...failure)
  return heard === 'reached' && isSynapse
    ? { server, status: 'ok', cause: null, detail: 'The homeserver reaches it too.' }
    : { server, status: 'unknown', cause: null, detail: 'The homeserver did not say whether it reaches it.' }
}

/** The same about a server that failed this computer, where a website's 404 must not pass for a homeserver's. */
export function judgeOutboundToUnreachable(
  server: string,
  responses: OutboundResponses,
  isSynapse: boolean,
): OutboundResult {
  const { profile } = responses
  if (profile?.status !== 404 || outboundOutcomeOf(profile) === 'reached')
    return judgeOutboundResponse(server, responses, isSynapse)
  return { server, status: 'broken', cause: 'http.not-matrix', detail: 'Something else answers the homeserver there.' }
}
