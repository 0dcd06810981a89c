import { parseServerName, serverIn } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { isRoom } from '../../../../shared/room/reference.ts'
import { aliasLookupIn, type AliasLookup } from '../../../core/homeserver-api/client-api.ts'
import { withTimeout } from '../../../core/net/timeout.ts'
import { maySend } from '../../../core/probe/software.ts'
import { endpointsUnlessPaused } from '../../between/observe/observe.ts'
import { ViewpointProbe } from '../../between/observe/viewpoint.ts'
import { joinConnectionOf } from '../join-path.ts'
import type { ListedAlias, UnresolvedAlias } from '../observations.ts'
import { overNetwork, type RoomContext } from './context.ts'
import { pairTester } from './joining.ts'
import { findListedAlias } from './listed-alias.ts'
import { findSimilarServers, namesAnsweringFor } from './similar-servers.ts'

/** A directory that works answers within this, and the user's rooms then need not be read. */
const HEAD_START_MS = SECOND_MS
/** How much longer a slow directory gets to overrule a room that lists the alias. */
const DIRECTORY_WAIT_MS = 3 * SECOND_MS
const MAX_SIMILAR_SERVERS = 5

type DirectoryAnswer = AliasLookup | { kind: 'unknown' }

/** The directory decides. Where it gives no room, a room that the homeserver is in may still list the alias. */
export async function resolveAlias(
  run: RoomContext,
  alias: string,
  joinedRooms: readonly string[],
): Promise<DirectoryAnswer | (ListedAlias & { kind: 'listed' })> {
  const lookingUp = lookUpAlias(run, alias)
  const early = await withTimeout(HEAD_START_MS, lookingUp, null)
  if (early?.kind === 'found') return early
  run.showProgress("Looking among your rooms' aliases…")
  const listed = await findListedAlias(run, alias, joinedRooms)
  if (!listed) return lookingUp
  const late = await withTimeout(DIRECTORY_WAIT_MS, lookingUp, null)
  return late?.kind === 'found' ? late : { kind: 'listed', ...listed }
}

/** Through the homeserver, as a join does, unless a failure there may start a backoff. */
async function lookUpAlias(run: RoomContext, alias: string): Promise<DirectoryAnswer> {
  const { account, request } = run
  if (serverIn(alias) === account.serverName || maySend('alias', request.software))
    return account.api.lookUpAlias(alias)
  const lookup = await lookUpAtSource(run, alias)
  return lookup.kind === 'failed' ? { kind: 'unknown' } : lookup
}

/** The homeserver gives the same error for a missing alias and for an unreachable server, so that server is tested. */
export async function observeUnresolvedAlias(
  run: RoomContext,
  answer: UnresolvedAlias['answer'],
): Promise<UnresolvedAlias> {
  const { account, request, showProgress } = run
  const alias = request.reference.room
  const server = serverIn(alias)
  const isRemote = server.toLowerCase() !== account.serverName.toLowerCase()
  if (isRemote) showProgress(`Testing both directions with ${server}…`)
  const [pair, similar] = await Promise.all([
    isRemote ? pairTester(account)(server) : null,
    isRemote ? findSimilarServers(run, server) : [],
  ])
  const instead = await insteadOf(run, alias, [...(pair ? namesAnsweringFor(pair[1]) : []), ...similar])
  // A server does not answer to its name in other capitals.
  const isMisspelled = instead?.room === alias.toLowerCase()
  // Dendrite gives one error for every failure, and for a missing alias. So the alias's own server is asked.
  const mayBeMissing = answer === 'failed' && pair !== null && joinConnectionOf(pair).state !== 'broken'
  const isMissing = isMisspelled || (mayBeMissing && (await lookUpAtSource(run, alias)).kind === 'not-found')
  return { ...request, kind: 'unresolved-alias', answer: isMissing ? 'not-found' : answer, pair, instead }
}

/** Asks the alias's own server from this computer, with no token. */
async function lookUpAtSource({ account }: RoomContext, alias: string): Promise<AliasLookup> {
  const { context, realm } = account
  const server = parseServerName(serverIn(alias).toLowerCase())
  if (!server) return { kind: 'failed' }
  return overNetwork(account, async (network) => {
    const endpoints = endpointsUnlessPaused(context, realm, context.settings(), network, server)
    return aliasLookupIn(await new ViewpointProbe(server.name, { signedIn: null, ...endpoints }).lookUpOwnAlias(alias))
  })
}

/** The first that exists of the same alias in lower case, and the same on each of these servers. */
async function insteadOf(run: RoomContext, alias: string, servers: string[]): Promise<UnresolvedAlias['instead']> {
  const others = [...new Set(servers)].filter((name) => parseServerName(name)).slice(0, MAX_SIMILAR_SERVERS)
  const localpart = alias.slice(0, alias.indexOf(':'))
  const onOthers = others.flatMap((server) => [`${localpart}:${server}`, `${localpart.toLowerCase()}:${server}`])
  const guesses = [...new Set([alias.toLowerCase(), ...onOthers])].filter((guess) => guess !== alias && isRoom(guess))
  const answers = await Promise.all(guesses.map((guess) => lookUpAlias(run, guess)))
  const room = guesses.find((_guess, index) => answers[index]?.kind === 'found')
  return room === undefined ? null : { room, via: [] }
}
