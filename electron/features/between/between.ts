import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { extractServerName, type ServerName } from '../../../shared/basics/server-name.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import type { PairResult } from '../../../shared/between/result.ts'
import type { CheckResult } from '../../../shared/check/result.ts'
import type { Context } from '../../core/app/context.ts'
import { maySend } from '../../core/probe/software.ts'
import { pairStore } from '../../core/store/pairs.ts'
import { notesOnSettings } from '../check/check.ts'
import type { Account } from '../homeserver/account.ts'
import { endpointOf, type AdminSession } from '../homeserver/session.ts'
import { softwareOf, type ObservedPair, type ObservedServer } from './observations.ts'
import { observePair, type PairTarget } from './observe/observe.ts'
import { pairResultOf } from './result.ts'

export interface BetweenOptions {
  realm?: Realm
  /** An admin session on one of the two servers. */
  admin?: AdminSession | null
  /** Or any user's sign-in on one of the two. Its admin session is used if it has one. */
  account?: Account | null
  /** The one of the two that the user asked about. By default the first. */
  about?: string
  /** The user has agreed to `reasonSteps`. */
  mayAskWhy?: boolean
  /** One of the two that has just been checked, and the settings for it alone. */
  checked?: { server: string; check?: CheckResult; settings: Partial<Settings> }
}

function serverIn(text: string): ServerName {
  // A command that Fedlens prints has this word where it does not know the name.
  if (text === 'YOUR_SERVER') throw new FedlensError('invalid-input', "Replace YOUR_SERVER with your server's name.")
  const server = extractServerName(text)
  if (server) return server
  throw new FedlensError('invalid-input', `"${excerpt(text, 100)}" is neither a server name nor a Matrix ID.`)
}

/** Reads two server names or Matrix IDs. */
export function readPair(first: string, second: string): [ServerName, ServerName] {
  const [a, b] = [serverIn(first), serverIn(second)]
  if (a.name !== b.name) return [a, b]
  throw new FedlensError(
    'invalid-input',
    `Both names are on ${a.name}, so no federation is involved. Name a second server.`,
  )
}

/** Tests both directions between two servers, and stores the result. The first counts as the user's own. */
export async function runPairTest(
  context: Context,
  first: string,
  second: string,
  {
    realm = 'own',
    account = null,
    admin = account?.admin ?? null,
    about,
    mayAskWhy = false,
    checked,
  }: BetweenOptions = {},
): Promise<{ pair: ObservedPair; result: PairResult }> {
  const [a, b] = readPair(first, second)
  const user = admin ?? account
  const signedIn = user?.serverName.toLowerCase()
  if (user && signedIn !== a.name && signedIn !== b.name) {
    const message = `The homeserver at ${user.url} is ${excerpt(user.serverName)}, which is neither ${a.name} nor ${b.name}.`
    throw new FedlensError('invalid-input', message)
  }
  const targetOf = (server: ServerName): PairTarget => ({
    ...(checked?.server === server.name && checked),
    server,
    admin: signedIn === server.name ? admin : null,
    endpoint: user && signedIn === server.name ? endpointOf(user) : null,
  })

  const startedAt = context.clock.now()
  const pair = await observePair(context, [targetOf(a), targetOf(b)], { realm, mayAskWhy })
  const judged = pairResultOf(pair, startedAt, context.clock.now())
  const pairs = context.use(pairStore)
  const notes = [
    ...judged.notes,
    ...notesOnSignIn(pair, admin ? null : account, mayAskWhy),
    ...(realm === 'demo' ? [] : notesOnSettings(context.settings())),
  ]
  const result = {
    ...judged,
    about: about?.toLowerCase() ?? a.name,
    withoutAdminApi: pair.filter((one) => lacksAdminApi(one, account)).map(({ name }) => name),
    notes,
    history: pairs.history(realm, a.name, b.name),
  }
  try {
    pairs.add(realm, result)
  } catch (error) {
    // A full disk is no reason to withhold the diagnosis.
    context.report(error)
  }
  return { pair, result }
}

function lacksAdminApi(server: ObservedServer, account: Account | null): boolean {
  const { name, destinationsApi } = softwareOf(server)
  if (server.isSignedIn && account?.adminRefusal?.problem === 'unsupported') return true
  return name !== null && destinationsApi === null
}

function whyNoAdminSession({ adminRefusal: refusal, userId }: Account): string {
  if (!refusal || refusal.problem === 'not-admin' || refusal.problem === 'missing-scope')
    return `${excerpt(userId, 255)} is not an admin.`
  if (refusal.problem === 'not-proxied') return '/_synapse/admin is not proxied at this address.'
  return refusal.message.replaceAll('\n', ' ')
}

/** What a sign-in without the admin API could not show, and why. */
function notesOnSignIn(pair: ObservedPair, account: Account | null, mayAskWhy: boolean): string[] {
  const own = pair.find(({ isSignedIn }) => isSignedIn)
  if (!account || !own) return []
  const problem = lacksAdminApi(own, account) ? 'It has no admin API for them.' : whyNoAdminSession(account)
  const notes = [`The backoff and the undelivered messages of ${own.name} were not read. ${problem}`]
  if (mayAskWhy && maySend('device-keys', own.viewpoint.software))
    notes.push(`${own.name} was not asked for its exact error. That starts a backoff, which only an admin can reset.`)
  return notes
}

/** `runPairTest` without the observations. */
export async function checkPair(...args: Parameters<typeof runPairTest>): Promise<PairResult> {
  return (await runPairTest(...args)).result
}
