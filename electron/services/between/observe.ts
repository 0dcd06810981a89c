import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import type { ServerName } from '../../../shared/basics/server-name.ts'
import type { CheckReport } from '../../../shared/check/report.ts'
import { isUnderStatedWait } from '../../backoff/gate.ts'
import { isWorthAskingWhy } from '../../diagnosis/between/legs.ts'
import { parseJson } from '../../net/http.ts'
import { publicDoors } from '../../probe/between/door.ts'
import { hearingOf } from '../../probe/between/hearing.ts'
import type { Pair, Party, Records } from '../../probe/between/observations.ts'
import { isKnownInPublic } from '../../probe/between/signed-in.ts'
import { Witness } from '../../probe/between/witness.ts'
import type { MatrixNetwork } from '../../probe/matrix-network.ts'
import { spellingOf } from '../../probe/server-keys.ts'
import { homeserverStore } from '../../store/homeservers.ts'
import { scheduleStore } from '../../store/schedules.ts'
import type { Context } from '../app/context.ts'
import { checkServer } from '../check/check.ts'
import { withNetwork, settingsFor } from '../check/network.ts'
import { doorOf } from '../homeservers/door.ts'
import { finishing, type Link } from '../homeservers/link.ts'
import { askForReason } from './reason.ts'
import { readAgain, readRecords, type Reading } from './records.ts'

/** One of the two servers, as the user gave it. */
export interface Subject {
  server: ServerName
  /** Where the user is its admin. */
  link: Link | null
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
  network: MatrixNetwork
  witness: Witness
  checking: Promise<CheckReport>
}

/** A request signed with the user's key would clear backoffs, and speak for this computer and not for the homeserver. */
const UNSIGNED = { origin: null, signingKeyFile: null }

async function withSide<Value>(context: Context, realm: Realm, subject: Subject, work: (side: Side) => Promise<Value>) {
  const { server, link } = subject
  const overrides = { ...subject.settings, ...UNSIGNED }
  const settings = await settingsFor(context, realm, overrides)
  const schedule = context.use(scheduleStore).get(realm, server.name)
  const isHeld = !settings.ignoreBackoff && isUnderStatedWait(schedule, context.clock.now())
  return withNetwork(context, settings, (network) => {
    const doors = [...(link ? [Promise.resolve(doorOf(link))] : []), ...(isHeld ? [] : publicDoors(network, server))]
    const checking = subject.check
      ? Promise.resolve(subject.check)
      : checkServer(context, server.name, { realm, settings: overrides })
    // It is never awaited if the admin API fails first.
    checking.catch(() => undefined)
    return work({ ...subject, network, witness: new Witness(server.name, doors), checking })
  })
}

/** A name with capitals is another server's to a homeserver, and only the keys tell of them. */
function spellingIn({ server, endpoints }: CheckReport): string {
  const documents = endpoints.map(({ keys }) => parseJson(Buffer.from(keys?.document ?? '')))
  return documents.map((json) => spellingOf(server, { json })).find((name) => name !== server) ?? server
}

async function hear(side: Side, other: Side): Promise<Party> {
  const { name } = other.server
  const [first, check, theirs] = await Promise.all([side.witness.testify(name), side.checking, other.checking])
  const spelling = spellingIn(theirs)
  const testimony = spelling === name ? first : await side.witness.testify(spelling)
  return { name: side.server.name, check, testimony, records: null }
}

async function withHeldKeys(side: Side, party: Party, other: Party): Promise<Party> {
  if (hearingOf(other.testimony.profile) !== 'bad-signature') return party
  const heldKeys = await side.witness.heldKeysOf(spellingIn(other.check))
  return { ...party, testimony: { ...party.testimony, heldKeys } }
}

async function askInPublic(link: Link, { network, server }: Side): Promise<boolean | null> {
  const userId = link.context.use(homeserverStore).get(link.id)?.userId
  return userId ? isKnownInPublic(doorOf(link), userId, network, server.name) : null
}

async function recordsOf(link: Link, side: Side, [party, other]: Pair, reading: Reading, mayAskWhy: boolean) {
  const spelling = spellingIn(other.check)
  const own = spelling === other.name ? reading : await readRecords(link, spelling)
  const needsToken = party.testimony.ownKeys.length === 0 && party.check.endpoints.some(({ keys }) => keys)
  const [rooms, isKnown] = await Promise.all([own.rooms, needsToken ? askInPublic(link, side) : null])
  const records: Records = { before: own.before, after: null, ...rooms, isKnownInPublic: isKnown, reason: null }
  if (mayAskWhy && isWorthAskingWhy({ ...party, records }, other))
    records.reason = await finishing(link, askForReason(link, spelling, other.check))
  return { ...records, after: await readAgain(link, spelling, own) }
}

async function observeSides(a: Side, b: Side, mayAskWhy: boolean): Promise<Pair> {
  const [readingA, readingB] = await Promise.all([
    a.link && readRecords(a.link, b.server.name),
    b.link && readRecords(b.link, a.server.name),
  ])
  const heard = await Promise.all([hear(a, b), hear(b, a)])
  const [first, second] = await Promise.all([withHeldKeys(a, heard[0], heard[1]), withHeldKeys(b, heard[1], heard[0])])
  const [recordsA, recordsB] = await Promise.all([
    a.link && readingA && recordsOf(a.link, a, [first, second], readingA, mayAskWhy),
    b.link && readingB && recordsOf(b.link, b, [second, first], readingB, mayAskWhy),
  ])
  return [
    { ...first, records: recordsA },
    { ...second, records: recordsB },
  ]
}

/** Checks two servers from this computer, and meanwhile asks each to reach the other. */
export function observePair(context: Context, subjects: [Subject, Subject], options: ObserveOptions): Promise<Pair> {
  const { realm, mayAskWhy } = options
  return withSide(context, realm, subjects[0], (a) =>
    withSide(context, realm, subjects[1], (b) => observeSides(a, b, mayAskWhy)),
  )
}
