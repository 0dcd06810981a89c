import { parseServerName, serverIn } from '../../../../shared/basics/server-name.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import { aliasLookupIn, type AliasLookup } from '../../../core/homeserver-api/client-api.ts'
import { roomWithAlias } from '../../../core/homeserver-api/room-queries.ts'
import { maySend } from '../../../core/probe/software.ts'
import { endpointsUnlessPaused } from '../../between/observe/observe.ts'
import { ViewpointProbe } from '../../between/observe/viewpoint.ts'
import { joinConnectionOf } from '../join-path.ts'
import type { UnresolvedAlias } from '../observations.ts'
import { overNetwork, type RoomContext } from './context.ts'
import { pairTester } from './joining.ts'

/** Through the homeserver, as a join does, unless a failure there may start a backoff. */
export async function lookUpAlias(run: RoomContext, alias: string): Promise<AliasLookup | { kind: 'unknown' }> {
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
  const [pair, instead] = await Promise.all([isRemote ? pairTester(account)(server) : null, insteadOf(run, alias)])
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

/** The same alias in lower case, or a room on the homeserver that still has it as its canonical alias. */
async function insteadOf(run: RoomContext, alias: string): Promise<UnresolvedAlias['instead']> {
  const { admin, serverName } = run.account
  const plain = alias.toLowerCase()
  if (plain !== alias && (await lookUpAlias(run, plain)).kind === 'found') return { room: plain, via: [] }
  const roomId = admin && (await roomWithAlias(admin.client, alias).catch(orNull))
  return roomId ? { room: roomId, via: [serverName] } : null
}
