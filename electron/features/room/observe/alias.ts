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
export async function lookUpAlias(visit: RoomContext, alias: string): Promise<AliasLookup | { kind: 'unknown' }> {
  const { account, inquirer } = visit
  if (serverIn(alias) === account.serverName || maySend('alias', inquirer.software))
    return account.api.lookUpAlias(alias)
  const lookup = await lookUpAtSource(visit, alias)
  return lookup.kind === 'failed' ? { kind: 'unknown' } : lookup
}

/** The homeserver says the same of a missing alias and of a server that is not there, so that server is tested. */
export async function observeUnresolvedAlias(
  visit: RoomContext,
  answer: UnresolvedAlias['answer'],
): Promise<UnresolvedAlias> {
  const { account, inquirer, tell } = visit
  const alias = inquirer.reference.room
  const server = serverIn(alias)
  const isRemote = server.toLowerCase() !== account.serverName.toLowerCase()
  if (isRemote) tell(`Testing both directions with ${server}…`)
  const [pair, instead] = await Promise.all([isRemote ? pairTester(account)(server) : null, insteadOf(visit, alias)])
  // A server does not answer to its name in other capitals.
  const isMisspelled = instead?.room === alias.toLowerCase()
  // Dendrite gives one error for every trouble, a missing alias included. The alias's own server tells.
  const mayBeMissing = answer === 'failed' && pair !== null && joinConnectionOf(pair).state !== 'shut'
  const isMissing = isMisspelled || (mayBeMissing && (await lookUpAtSource(visit, alias)).kind === 'not-found')
  return { ...inquirer, kind: 'dead-alias', answer: isMissing ? 'not-found' : answer, pair, instead }
}

/** Asks the alias's own server from this computer, with no token. */
async function lookUpAtSource({ account }: RoomContext, alias: string): Promise<AliasLookup> {
  const { context, realm } = account
  const server = parseServerName(serverIn(alias).toLowerCase())
  if (!server) return { kind: 'failed' }
  return overNetwork(account, async (network) => {
    const doors = endpointsUnlessPaused(context, realm, context.settings(), network, server)
    return aliasLookupIn(await new ViewpointProbe(server.name, { signedIn: null, ...doors }).askForOwnAlias(alias))
  })
}

/** The same alias without its capitals, or a room of the homeserver's that still calls itself so. */
async function insteadOf(visit: RoomContext, alias: string): Promise<UnresolvedAlias['instead']> {
  const { admin, serverName } = visit.account
  const plain = alias.toLowerCase()
  if (plain !== alias && (await lookUpAlias(visit, plain)).kind === 'found') return { room: plain, via: [] }
  const roomId = admin && (await roomWithAlias(admin.client, alias).catch(orNull))
  return roomId ? { room: roomId, via: [serverName] } : null
}
