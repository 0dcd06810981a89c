import { serverIn } from '../../../shared/basics/server-name.ts'
import type { DeadAlias } from '../../probe/room/observations.ts'
import { orNull } from '../../synapse/admin-error.ts'
import { roomWithAlias } from '../../synapse/room-state.ts'
import { pairsOf } from './stops.ts'
import type { Visit } from './visit.ts'

/** The same alias without its capitals, or a room of the homeserver's that still calls itself so. */
async function insteadOf({ account }: Visit, alias: string): Promise<DeadAlias['instead']> {
  const { api, link, serverName } = account
  const plain = alias.toLowerCase()
  if (plain !== alias && (await api.lookUpAlias(plain)).kind === 'found') return { room: plain, via: [] }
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
  return { ...inquirer, kind: 'dead-alias', answer: isMisspelled ? 'not-found' : answer, pair, instead }
}
