import type { Realm } from '../../../../shared/app/realm.ts'
import type { Settings } from '../../../../shared/app/settings.ts'
import type { ServerName } from '../../../../shared/basics/server-name.ts'
import type { CheckReport } from '../../../../shared/check/report.ts'
import type { Context } from '../../../core/app/context.ts'
import { UNSIGNED, withNetwork } from '../../../core/app/networks.ts'
import { isUnderStatedWait } from '../../../core/backoff/gate.ts'
import { publicDoors, type Door } from '../../../core/homeserver-api/viewpoint/door.ts'
import { hearingOf } from '../../../core/homeserver-api/viewpoint/hearing.ts'
import { parseJson } from '../../../core/net/http.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { spellingOf } from '../../../core/probe/server-keys.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import { scheduleStore } from '../../../core/store/schedules.ts'
import { checkServer } from '../../check/check.ts'
import { settingsFor } from '../../demo/realm.ts'
import { doorOf } from '../../homeserver/door.ts'
import type { Link } from '../../homeserver/link.ts'
import { isWorthAskingWhy } from '../legs.ts'
import type { Pair, Party, Records } from './observations.ts'
import { askForReason } from './reason.ts'
import { readAddressRow, readAgain, readRecords, type Reading } from './records.ts'
import { Witness } from './witness.ts'

/** One of the two servers, as the user gave it. */
export interface Subject {
  server: ServerName
  /** Where the user is its admin. */
  link: Link | null
  /** Where the user is signed in, if not as its admin. */
  door?: Door
  /** A check that was made a moment ago, to use in place of a new one. */
  check?: CheckReport
  settings?: Partial<Settings>
}

export interface ObserveOptions {
  realm: Realm
  /** The user has agreed to `reasonSteps`. */
  mayAskWhy: boolean
}

interface Side extends Subject {
  usesSystemResolver: boolean
  witness: Witness
  checking: Promise<CheckReport>
}

/** For a server that has asked to be left alone. */
const NO_DOORS = { client: Promise.resolve(null), federation: Promise.resolve(null) }

/** The places where a server may be asked without a token. */
export function doorsUnlessPaused(
  context: Context,
  realm: Realm,
  settings: Settings,
  network: MatrixNetwork,
  server: ServerName,
) {
  const schedule = context.use(scheduleStore).get(realm, server.name)
  const isHeld = !settings.ignoreBackoff && isUnderStatedWait(schedule, context.clock.now())
  return isHeld ? NO_DOORS : publicDoors(network, server)
}

async function withSide<Value>(context: Context, realm: Realm, subject: Subject, work: (side: Side) => Promise<Value>) {
  const { server, link } = subject
  // A request signed with the user's key would clear backoffs, and speak for this computer and not for the homeserver.
  const overrides = { ...subject.settings, ...UNSIGNED }
  const settings = await settingsFor(context, realm, overrides)
  return withNetwork(context, settings, (network) => {
    const doors = {
      signedIn: link ? doorOf(link) : (subject.door ?? null),
      ...doorsUnlessPaused(context, realm, settings, network, server),
    }
    const checking = subject.check
      ? Promise.resolve(subject.check)
      : checkServer(context, server.name, { realm, settings: overrides })
    // It is never awaited if the admin API fails first.
    checking.catch(() => undefined)
    return work({
      ...subject,
      usesSystemResolver: network.dns.isSystems,
      witness: new Witness(server.name, doors),
      checking,
    })
  })
}

/** A name with capitals is another server's to a homeserver, and only the keys tell of them. */
function spellingIn({ server, endpoints }: CheckReport): string {
  const documents = endpoints.map(({ keys }) => parseJson(Buffer.from(keys?.document ?? '')))
  return documents.map((json) => spellingOf(server, { json })).find((name) => name !== server) ?? server
}

/** A party before the answers of both have been compared. */
type Heard = Party & Pick<Records, 'isKnownInPublic'>

async function hear(side: Side, other: Side): Promise<Heard> {
  const { server, link, witness, checking, usesSystemResolver } = side
  const { name } = other.server
  const userId = link?.context.use(homeserverStore).get(link.id)?.userId
  const [first, isKnownInPublic, check, theirs] = await Promise.all([
    witness.testify(name),
    userId ? witness.isKnownInPublic(userId) : null,
    checking,
    other.checking,
  ])
  const spelling = spellingIn(theirs)
  const testimony = spelling === name ? first : await witness.testify(spelling)
  return { name: server.name, check, usesSystemResolver, testimony, records: null, isKnownInPublic }
}

/** Asks what only the other's answers show to be worth asking. */
async function followUp(
  side: Side,
  heard: Heard,
  other: Party,
  first: Reading | null,
  mayAskWhy: boolean,
): Promise<Party> {
  const { link, witness } = side
  const { isKnownInPublic, ...known } = heard
  const spelling = spellingIn(other.check)
  const heldKeys = hearingOf(other.testimony.profile) === 'bad-signature' ? await witness.heldKeysOf(spelling) : null
  const party = { ...known, testimony: { ...known.testimony, heldKeys } }
  if (!link || !first) return party

  const reading = spelling === other.name ? first : await readRecords(link, spelling)
  const rooms = await reading.rooms
  const asksWhy = mayAskWhy && isWorthAskingWhy(party, other) && (await witness.mayAskWhy())
  const reason = asksWhy ? await askForReason(link, spelling, other.check) : null
  const after = await readAgain(link, spelling, reading)
  const addressRow = await readAddressRow(link, reason, other.check)
  return { ...party, records: { before: reading.before, after, ...rooms, isKnownInPublic, reason, addressRow } }
}

async function observeSides(a: Side, b: Side, mayAskWhy: boolean): Promise<Pair> {
  const [readingA, readingB] = await Promise.all([
    a.link && readRecords(a.link, b.server.name),
    b.link && readRecords(b.link, a.server.name),
  ])
  const [heardA, heardB] = await Promise.all([hear(a, b), hear(b, a)])
  return Promise.all([
    followUp(a, heardA, heardB, readingA, mayAskWhy),
    followUp(b, heardB, heardA, readingB, mayAskWhy),
  ])
}

/** Checks two servers from this computer, and meanwhile asks each to reach the other. */
export function observePair(context: Context, subjects: [Subject, Subject], options: ObserveOptions): Promise<Pair> {
  const { realm, mayAskWhy } = options
  return withSide(context, realm, subjects[0], (a) =>
    withSide(context, realm, subjects[1], (b) => observeSides(a, b, mayAskWhy)),
  )
}
