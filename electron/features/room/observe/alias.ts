import { parseServerName, serverIn } from '../../../../shared/basics/server-name.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import { aliasLookupIn, type AliasLookup } from '../../../core/homeserver-api/client-api.ts'
import { roomWithAlias } from '../../../core/homeserver-api/room-state.ts'
import { maySend } from '../../../core/probe/software.ts'
import { doorsUnlessPaused } from '../../between/observe/observe.ts'
import { Witness } from '../../between/observe/witness.ts'
import { wayOf } from '../way.ts'
import type { DeadAlias } from './observations.ts'
import { pairsOf } from './stops.ts'
import { overNetwork, type Visit } from './visit.ts'

/** Asks the alias's own server from this computer, with no token. */
async function lookUpAtSource({ account }: Visit, alias: string): Promise<AliasLookup> {
  const { context, realm } = account
  const server = parseServerName(serverIn(alias).toLowerCase())
  if (!server) return { kind: 'failed' }
  return overNetwork(account, async (network) => {
    const doors = doorsUnlessPaused(context, realm, context.settings(), network, server)
    return aliasLookupIn(await new Witness(server.name, { signedIn: null, ...doors }).askForOwnAlias(alias))
  })
}

/** Through the homeserver, as a join does, unless a failure there may start a backoff. */
export async function lookUpAlias(visit: Visit, alias: string): Promise<AliasLookup | { kind: 'unknown' }> {
  const { account, inquirer } = visit
  if (serverIn(alias) === account.serverName || maySend('alias', inquirer.software))
    return account.api.lookUpAlias(alias)
  const lookup = await lookUpAtSource(visit, alias)
  return lookup.kind === 'failed' ? { kind: 'unknown' } : lookup
}

/** The same alias without its capitals, or a room of the homeserver's that still calls itself so. */
async function insteadOf(visit: Visit, alias: string): Promise<DeadAlias['instead']> {
  const { link, serverName } = visit.account
  const plain = alias.toLowerCase()
  if (plain !== alias && (await lookUpAlias(visit, plain)).kind === 'found') return { room: plain, via: [] }
  const roomId = link && (await roomWithAlias(link.client, alias).catch(orNull))
  return roomId ? { room: roomId, via: [serverName] } : null
}

/** The homeserver says the same of a missing alias and of a server that is not there, so that server is tested. */
export async function observeDeadAlias(visit: Visit, answer: DeadAlias['answer']): Promise<DeadAlias> {
  const { account, inquirer, tell } = visit
  const alias = inquirer.reference.room
  const server = serverIn(alias)
  const isRemote = server.toLowerCase() !== account.serverName.toLowerCase()
  if (isRemote) tell(`Testing both directions with ${server}…`)
  const [pair, instead] = await Promise.all([isRemote ? pairsOf(account)(server) : null, insteadOf(visit, alias)])
  // A server does not answer to its name in other capitals.
  const isMisspelled = instead?.room === alias.toLowerCase()
  // Dendrite gives one error for every trouble, a missing alias included. The alias's own server tells.
  const mayBeMissing = answer === 'failed' && pair !== null && wayOf(pair).state !== 'shut'
  const isMissing = isMisspelled || (mayBeMissing && (await lookUpAtSource(visit, alias)).kind === 'not-found')
  return { ...inquirer, kind: 'dead-alias', answer: isMissing ? 'not-found' : answer, pair, instead }
}
