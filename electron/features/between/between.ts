import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { understandServerName, type ServerName } from '../../../shared/basics/server-name.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import type { PairReport } from '../../../shared/between/report.ts'
import type { CheckReport } from '../../../shared/check/report.ts'
import type { Context } from '../../core/app/context.ts'
import type { Door } from '../../core/homeserver-api/viewpoint/door.ts'
import { pairStore } from '../../core/store/pairs.ts'
import { notesOn } from '../check/check.ts'
import type { Link } from '../homeserver/link.ts'
import type { Pair } from './observe/observations.ts'
import { observePair, type Subject } from './observe/observe.ts'
import { reportOnPair } from './report.ts'

export interface BetweenOptions {
  realm?: Realm
  /** The homeserver of one of the two, signed in to as its admin. */
  link?: Link | null
  /** Where the user is signed in to the first, admin or not. */
  door?: Door
  /** The user has agreed to `reasonSteps`. */
  mayAskWhy?: boolean
  /** One of the two that has just been checked, and the settings for it alone. */
  checked?: { server: string; check?: CheckReport; settings: Partial<Settings> }
}

function serverIn(text: string): ServerName {
  const server = understandServerName(text)
  if (server) return server
  throw new FedlensError('invalid-input', `"${excerpt(text, 100)}" is neither a server name nor a Matrix ID.`)
}

/** The two servers that a person means. */
export function readPair(first: string, second: string): [ServerName, ServerName] {
  const [a, b] = [serverIn(first), serverIn(second)]
  if (a.name !== b.name) return [a, b]
  throw new FedlensError('invalid-input', `Both are on ${a.name}, so no federation is involved. Name a second server.`)
}

/** Diagnoses the link between two servers, and records that in their history. The first is taken for the user's own. */
export async function testPair(
  context: Context,
  first: string,
  second: string,
  { realm = 'own', link = null, door, mayAskWhy = false, checked }: BetweenOptions = {},
): Promise<{ pair: Pair; report: PairReport }> {
  const [a, b] = readPair(first, second)
  const signedIn = link?.serverName.toLowerCase()
  if (link && signedIn !== a.name && signedIn !== b.name) {
    const message = `The homeserver at ${link.url} is ${excerpt(link.serverName)}, which is neither ${a.name} nor ${b.name}.`
    throw new FedlensError('invalid-input', message)
  }
  const subjectOf = (server: ServerName): Subject => ({
    ...(checked?.server === server.name && checked),
    server,
    link: signedIn === server.name ? link : null,
  })

  const startedAt = context.clock.now()
  const pair = await observePair(context, [{ ...subjectOf(a), door }, subjectOf(b)], { realm, mayAskWhy })
  const judged = reportOnPair(pair, startedAt, context.clock.now())
  const pairs = context.use(pairStore)
  const notes = [...judged.notes, ...(realm === 'demo' ? [] : notesOn(context.settings()))]
  const report = { ...judged, notes, history: pairs.history(realm, a.name, b.name) }
  try {
    pairs.add(realm, report)
  } catch (error) {
    // A full disk is no reason to withhold the diagnosis.
    context.report(error)
  }
  return { pair, report }
}

/** The same, for its report alone. */
export async function checkPair(...args: Parameters<typeof testPair>): Promise<PairReport> {
  return (await testPair(...args)).report
}
