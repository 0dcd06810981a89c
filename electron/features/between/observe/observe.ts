import type { Realm } from '../../../../shared/app/realm.ts'
import type { Settings } from '../../../../shared/app/settings.ts'
import type { ServerName } from '../../../../shared/basics/server-name.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import type { Context } from '../../../core/app/context.ts'
import { UNSIGNED, withNetwork } from '../../../core/app/networks.ts'
import { isUnderStatedWait } from '../../../core/backoff/schedule.ts'
import { publicEndpoints, type ClientEndpoint } from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { outboundOutcomeOf } from '../../../core/homeserver-api/viewpoint/outbound.ts'
import { parseJson } from '../../../core/net/http.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { publishedServerName } from '../../../core/probe/server-keys.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import { scheduleStore } from '../../../core/store/schedules.ts'
import { checkServer } from '../../check/check.ts'
import { settingsFor } from '../../demo/realm.ts'
import { endpointOf, type AdminSession } from '../../homeserver/session.ts'
import { isWorthAskingWhy } from '../direction.ts'
import type { ObservedPair, ObservedServer, AdminRecords } from '../observations.ts'
import { readAddressRow, readAgain, readRecords, type RecordsBeforeTest } from './admin-records.ts'
import { askForReason } from './failure-reason.ts'
import { ViewpointProbe } from './viewpoint.ts'

/** One of the two servers, as the user gave it. */
export interface PairTarget {
  server: ServerName
  /** Where the user is its admin. */
  admin: AdminSession | null
  /** Where the user is signed in, if not as its admin. */
  endpoint?: ClientEndpoint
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
  usesSystemResolver: boolean
  witness: ViewpointProbe
  checking: Promise<CheckResult>
}

/** Checks two servers from this computer, and meanwhile asks each to reach the other. */
export function observePair(
  context: Context,
  subjects: [PairTarget, PairTarget],
  options: ObservePairOptions,
): Promise<ObservedPair> {
  const { realm, mayAskWhy } = options
  return withSide(context, realm, subjects[0], (a) =>
    withSide(context, realm, subjects[1], (b) => observeSides(a, b, mayAskWhy)),
  )
}

async function observeSides(a: OpenTarget, b: OpenTarget, mayAskWhy: boolean): Promise<ObservedPair> {
  const [readingA, readingB] = await Promise.all([
    a.admin && readRecords(a.admin, b.server.name),
    b.admin && readRecords(b.admin, a.server.name),
  ])
  const [heardA, heardB] = await Promise.all([hear(a, b), hear(b, a)])
  return Promise.all([
    followUp(a, heardA, heardB, readingA, mayAskWhy),
    followUp(b, heardB, heardA, readingB, mayAskWhy),
  ])
}

async function withSide<Value>(
  context: Context,
  realm: Realm,
  subject: PairTarget,
  work: (side: OpenTarget) => Promise<Value>,
) {
  const { server, admin } = subject
  // A request signed with the user's key would clear backoffs, and speak for this computer and not for the homeserver.
  const overrides = { ...subject.settings, ...UNSIGNED }
  const settings = await settingsFor(context, realm, overrides)
  return withNetwork(context, settings, (network) => {
    const doors = {
      signedIn: admin ? endpointOf(admin) : (subject.endpoint ?? null),
      ...endpointsUnlessPaused(context, realm, settings, network, server),
    }
    const checking = subject.check
      ? Promise.resolve(subject.check)
      : checkServer(context, server.name, { realm, settings: overrides })
    // It is never awaited if the admin API fails first.
    checking.catch(() => undefined)
    return work({
      ...subject,
      usesSystemResolver: network.dns.usesSystemResolver,
      witness: new ViewpointProbe(server.name, doors),
      checking,
    })
  })
}

/** A party before the answers of both have been compared. */
type FirstObservation = ObservedServer & Pick<AdminRecords, 'isKnownInPublic'>

async function hear(side: OpenTarget, other: OpenTarget): Promise<FirstObservation> {
  const { server, admin, witness, checking, usesSystemResolver } = side
  const { name } = other.server
  const userId = admin?.context.use(homeserverStore).get(admin.id)?.userId
  const [first, isKnownInPublic, check, theirs] = await Promise.all([
    witness.testify(name),
    userId ? witness.isKnownInPublic(userId) : null,
    checking,
    other.checking,
  ])
  const spelling = spellingIn(theirs)
  const viewpoint = spelling === name ? first : await witness.testify(spelling)
  return { name: server.name, check, usesSystemResolver, viewpoint, records: null, isKnownInPublic }
}

/** Asks what only the other's answers show to be worth asking. */
async function followUp(
  side: OpenTarget,
  heard: FirstObservation,
  other: ObservedServer,
  first: RecordsBeforeTest | null,
  mayAskWhy: boolean,
): Promise<ObservedServer> {
  const { admin, witness } = side
  const { isKnownInPublic, ...known } = heard
  const spelling = spellingIn(other.check)
  const cachedKeys =
    outboundOutcomeOf(other.viewpoint.profile) === 'bad-signature' ? await witness.heldKeysOf(spelling) : null
  const party = { ...known, viewpoint: { ...known.viewpoint, cachedKeys } }
  if (!admin || !first) return party

  const reading = spelling === other.name ? first : await readRecords(admin, spelling)
  const rooms = await reading.rooms
  const asksWhy = mayAskWhy && isWorthAskingWhy(party, other) && (await witness.mayAskWhy())
  const reason = asksWhy ? await askForReason(admin, spelling, other.check) : null
  const after = await readAgain(admin, spelling, reading)
  const addressRow = await readAddressRow(admin, reason, other.check)
  return { ...party, records: { before: reading.before, after, ...rooms, isKnownInPublic, reason, addressRow } }
}

/** A name with capitals is another server's to a homeserver, and only the keys tell of them. */
function spellingIn({ server, endpoints }: CheckResult): string {
  const documents = endpoints.map(({ keys }) => parseJson(Buffer.from(keys?.document ?? '')))
  return documents.map((json) => publishedServerName(server, { json })).find((name) => name !== server) ?? server
}

/** For a server that has asked to be left alone. */
const NO_ENDPOINTS = { client: Promise.resolve(null), federation: Promise.resolve(null) }

/** The places where a server may be asked without a token. */
export function endpointsUnlessPaused(
  context: Context,
  realm: Realm,
  settings: Settings,
  network: MatrixNetwork,
  server: ServerName,
) {
  const schedule = context.use(scheduleStore).get(realm, server.name)
  const isHeld = !settings.ignoreBackoff && isUnderStatedWait(schedule, context.clock.now())
  return isHeld ? NO_ENDPOINTS : publicEndpoints(network, server)
}
