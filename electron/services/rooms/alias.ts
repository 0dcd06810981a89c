import { serverIn } from '../../../shared/basics/server-name.ts'
import { wayOf } from '../../diagnosis/room/way.ts'
import { textMember } from '../../probe/answers.ts'
import type { Pair } from '../../probe/between/observations.ts'
import { CLIENT } from '../../probe/between/questions.ts'
import type { DeadAlias } from '../../probe/room/observations.ts'
import { orNull } from '../../synapse/admin-error.ts'
import { roomWithAlias } from '../../synapse/room-state.ts'
import { clientDoorOf, pairsOf } from './stops.ts'
import { overNetwork, type Visit } from './visit.ts'

/** The same alias without its capitals, or a room of the homeserver's that still calls itself so. */
async function insteadOf({ account }: Visit, alias: string): Promise<DeadAlias['instead']> {
  const { api, link, serverName } = account
  const plain = alias.toLowerCase()
  if (plain !== alias && (await api.lookUpAlias(plain)).kind === 'found') return { room: plain, via: [] }
  const roomId = link && (await roomWithAlias(link.client, alias).catch(orNull))
  return roomId ? { room: roomId, via: [serverName] } : null
}

/** Dendrite gives one error for every trouble, a missing alias included. The alias's own server tells. */
function isUnknownAtSource({ account }: Visit, alias: string, pair: Pair): Promise<boolean> {
  return overNetwork(account, async (network) => {
    const door = await clientDoorOf(network, pair)
    const said = await door?.ask({ path: `${CLIENT}/directory/room/${encodeURIComponent(alias)}` })
    return textMember(said?.json, 'errcode') === 'M_NOT_FOUND'
  })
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
  const mayBeMissing = answer === 'failed' && pair !== null && wayOf(pair).state !== 'shut'
  const isMissing = isMisspelled || (mayBeMissing && (await isUnknownAtSource(visit, alias, pair)))
  return { ...inquirer, kind: 'dead-alias', answer: isMissing ? 'not-found' : answer, pair, instead }
}
