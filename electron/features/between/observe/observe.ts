import type { Realm } from '../../../../shared/app/realm.ts'
import type { Settings } from '../../../../shared/app/settings.ts'
import type { ServerName } from '../../../../shared/basics/server-name.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import type { Context } from '../../../core/app/context.ts'
import { UNSIGNED, withNetwork } from '../../../core/app/networks.ts'
import { isUnderStatedWait } from '../../../core/backoff/schedule.ts'
import { publicEndpoints, type ClientEndpoint } from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { locateServer } from '../../../core/homeserver-api/viewpoint/outbound-queries.ts'
import { parseJson } from '../../../core/net/http.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { publishedServerName } from '../../../core/probe/server-keys.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import { scheduleStore } from '../../../core/store/schedules.ts'
import { checkServer } from '../../check/check.ts'
import { settingsFor } from '../../demo/realm.ts'
import type { AdminSession } from '../../homeserver/session.ts'
import { isWorthAskingWhy } from '../direction.ts'
import { answerOf, type ObservedPair, type ObservedServer, type AdminRecords } from '../observations.ts'
import { readAddressRow, readAgain, readRecords, type RecordsBeforeTest } from './admin-records.ts'
import { askForReason } from './failure-reason.ts'
import { ViewpointProbe } from './viewpoint.ts'

/** One of the two servers, as the user gave it. */
export interface PairTarget {
  server: ServerName
  /** Set if the user is its admin. */
  admin: AdminSession | null
  /** Set if the user is signed in there, as an admin or not. */
  endpoint: ClientEndpoint | null
  /** A check that was made a moment ago, to use in place of a new one. */
  check?: CheckResult
  settings?: Partial<Settings>
}

export interface ObservePairOptions {
  realm: Realm
  /** The user has agreed to `reasonSteps`. */
  mayAskWhy: boolean
}

interface OpenTarget extends PairTarget {
  network: MatrixNetwork
  probe: ViewpointProbe
  checking: Promise<CheckResult>
}

/** Checks two servers from this computer, and meanwhile asks each to reach the other. */
export function observePair(
  context: Context,
  targets: [PairTarget, PairTarget],
  options: ObservePairOptions,
): Promise<ObservedPair> {
  const { realm, mayAskWhy } = options
  return withOpenTarget(context, realm, targets[0], (a) =>
    withOpenTarget(context, realm, targets[1], (b) => observeTargets(a, b, mayAskWhy)),
  )
}

async function observeTargets(a: OpenTarget, b: OpenTarget, mayAskWhy: boolean): Promise<ObservedPair> {
  const [recordsA, recordsB] = await Promise.all([
    a.admin && readRecords(a.admin, await a.probe.signedInSoftware(), b.server.name),
    b.admin && readRecords(b.admin, await b.probe.signedInSoftware(), a.server.name),
  ])
  const [observedA, observedB] = await Promise.all([observeTarget(a, b), observeTarget(b, a)])
  return Promise.all([
    followUp(a, observedA, observedB, recordsA, mayAskWhy),
    followUp(b, observedB, observedA, recordsB, mayAskWhy),
  ])
}

async function withOpenTarget<Value>(
  context: Context,
  realm: Realm,
  target: PairTarget,
  work: (target: OpenTarget) => Promise<Value>,
) {
  const { server } = target
  // A request signed with the user's key would clear backoffs, and would not show the homeserver's own viewpoint.
  const overrides = { ...target.settings, ...UNSIGNED }
  const settings = await settingsFor(context, realm, overrides)
  return withNetwork(context, settings, (network) => {
    const endpoints = {
      signedIn: target.endpoint,
      ...endpointsUnlessPaused(context, realm, settings, network, server),
    }
    const checking = target.check
      ? Promise.resolve(target.check)
      : checkServer(context, server.name, { realm, settings: overrides })
    // It is never awaited if the admin API fails first.
    checking.catch(() => undefined)
    return work({
      ...target,
      network,
      probe: new ViewpointProbe(server.name, endpoints),
      checking,
    })
  })
}

/** A server before the viewpoints of both have been compared. */
type FirstObservation = ObservedServer & Pick<AdminRecords, 'isKnownInPublic'>

async function observeTarget(target: OpenTarget, other: OpenTarget): Promise<FirstObservation> {
  const { server, admin, endpoint, probe, checking, network } = target
  const { name } = other.server
  const observe = (spelling: string) => probe.observe(spelling, (found) => locateServer(other.network, found))
  const userId = admin?.context.use(homeserverStore).get(admin.id)?.userId
  const [first, isKnownInPublic, check, theirs] = await Promise.all([
    observe(name),
    userId ? probe.isKnownInPublic(userId) : null,
    checking,
    other.checking,
  ])
  const publishedName = publishedNameIn(theirs)
  const viewpoint = publishedName === name ? first : await observe(publishedName)
  const { usesSystemResolver } = network.dns
  return {
    name: server.name,
    check,
    usesSystemResolver,
    isSignedIn: endpoint !== null,
    viewpoint,
    records: null,
    isKnownInPublic,
  }
}

/** Sends the requests that depend on the other server's viewpoint. */
async function followUp(
  target: OpenTarget,
  observed: FirstObservation,
  other: ObservedServer,
  firstRecords: RecordsBeforeTest | null,
  mayAskWhy: boolean,
): Promise<ObservedServer> {
  const { admin, probe } = target
  const { isKnownInPublic, ...known } = observed
  const publishedName = publishedNameIn(other.check)
  const cachedKeys = answerOf(other, known).outcome === 'bad-signature' ? await probe.cachedKeysOf(publishedName) : null
  // The other server's test may have cleared the backoff since.
  const again = answerOf(known, other).outcome === 'backoff' ? await probe.queryAgain(publishedName) : []
  const queries = known.viewpoint.queries?.concat(again)
  const withKeys = { ...known, viewpoint: { ...known.viewpoint, ...(queries && { queries }), cachedKeys } }
  if (!admin || !firstRecords) return withKeys

  const records =
    publishedName === other.name ? firstRecords : await readRecords(admin, known.viewpoint.software, publishedName)
  const rooms = await records.rooms
  const asksWhy = mayAskWhy && isWorthAskingWhy(withKeys, other) && (await probe.mayAskWhy())
  const reason = asksWhy ? await askForReason(admin, publishedName, other.check) : null
  const after = await readAgain(admin, publishedName, records)
  const addressRow = await readAddressRow(admin, reason, other.check)
  return { ...withKeys, records: { before: records.before, after, ...rooms, isKnownInPublic, reason, addressRow } }
}

/** The server's name as its keys spell it. To a homeserver, a name with other capitals is another server. */
function publishedNameIn({ server, endpoints }: CheckResult): string {
  const documents = endpoints.map(({ keys }) => parseJson(Buffer.from(keys?.document ?? '')))
  return documents.map((json) => publishedServerName(server, { json })).find((name) => name !== server) ?? server
}

/** For a server that has told Fedlens to wait. */
const NO_ENDPOINTS = { client: Promise.resolve(null), federation: Promise.resolve(null) }

/** A server's public endpoints, or none while it has told Fedlens to wait. */
export function endpointsUnlessPaused(
  context: Context,
  realm: Realm,
  settings: Settings,
  network: MatrixNetwork,
  server: ServerName,
) {
  const schedule = context.use(scheduleStore).get(realm, server.name)
  const isPaused = !settings.ignoreBackoff && isUnderStatedWait(schedule, context.clock.now())
  return isPaused ? NO_ENDPOINTS : publicEndpoints(network, server)
}
