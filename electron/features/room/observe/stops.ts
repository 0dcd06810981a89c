import { parseServerName, type ServerName } from '../../../../shared/basics/server-name.ts'
import type { CheckReport } from '../../../../shared/check/report.ts'
import { publicDoors, type Door } from '../../../core/homeserver-api/viewpoint/door.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { maySend } from '../../../core/probe/software.ts'
import { testPair } from '../../between/between.ts'
import type { Pair } from '../../between/observe/observations.ts'
import { doorOf } from '../../homeserver/door.ts'
import type { Account } from '../account.ts'
import { gateOf } from '../gates.ts'
import { wayOf } from '../way.ts'
import { askForHierarchy, rehearseJoin, servesHierarchy, type Joiner } from './federation.ts'
import type { Stop } from './observations.ts'
import { askForSummary, askForSummaryVia, UNKNOWN, type Summary } from './summary.ts'
import { overNetwork, type Visit } from './visit.ts'

/** For a homeserver that does not list its own. */
const SPECIFIED_VERSIONS = Array.from({ length: 12 }, (_, index) => String(index + 1))

export const joinerOf = ({ signer, account }: Visit, versions: readonly string[] | null): Joiner | null =>
  signer && { signer, userId: account.userId, versions: versions ?? SPECIFIED_VERSIONS }

/** Tests both directions with one server after another. The homeserver itself is checked only once. */
export function pairsOf(account: Account): (server: string) => Promise<Pair> {
  const { context, realm, link, serverName } = account
  let check: CheckReport | undefined
  return async (server) => {
    const checked = { server: serverName.toLowerCase(), check, settings: {} }
    const { pair } = await testPair(context, serverName, server, { realm, link, door: doorOf(account), checked })
    check = pair[0].check
    return pair
  }
}

/** The other server's own client API, where the test of the pair found one. It is given no token. */
async function clientDoorOf(network: MatrixNetwork, [, other]: Pair): Promise<Door | null> {
  const doors = await Promise.all(Object.values(publicDoors(network, parseServerName(other.name) as ServerName)))
  return doors.find((door) => door?.url === other.testimony.clientApi) ?? null
}

interface Purpose {
  roomId: string
  joiner: Joiner | null
}

/** Where the public summary shows nothing, the user's own may: by an invite or a space. The homeserver is asked last. */
async function fullerSummary(account: Account, network: MatrixNetwork, stop: Stop, { roomId, joiner }: Purpose) {
  const { server, pair, summary } = stop
  const { meets, way } = gateOf(stop)
  if (summary.kind === 'shown' || meets === 'not-in-room' || !pair) return null
  if (joiner && stop.rehearsal && meets !== 'in-room' && meets !== 'unclear')
    return askForHierarchy(network, server, roomId, joiner.signer)
  const mayAsk = way.state === 'open' && maySend('room-summary', pair[0].testimony.software)
  const isSafe = mayAsk && (await servesHierarchy(network, server, roomId))
  return isSafe ? askForSummaryVia(doorOf(account), roomId, server) : null
}

/** Finds out what a join would meet at a server that the homeserver has just been tested with. */
export async function observeStop(account: Account, server: string, pair: Pair, purpose: Purpose): Promise<Stop> {
  const { roomId, joiner } = purpose
  const isLeftAlone = wayOf(pair).state === 'shut' || pair[1].check.heldUntil !== null
  if (isLeftAlone) return { server, pair, summary: UNKNOWN, rehearsal: null }
  return overNetwork(account, async (network) => {
    const [summary, rehearsal] = await Promise.all([
      clientDoorOf(network, pair).then((door) => (door ? askForSummary(door, roomId) : UNKNOWN)),
      joiner && rehearseJoin(network, server, roomId, joiner),
    ])
    const stop = { server, pair, summary, rehearsal }
    return { ...stop, summary: (await fullerSummary(account, network, stop, purpose)) ?? summary }
  })
}

/** The homeserver itself, where it is already in the room. */
export async function observeHome(account: Account, summary: Summary, { roomId, joiner }: Purpose): Promise<Stop> {
  const server = account.serverName
  const rehearsal = joiner && (await overNetwork(account, (network) => rehearseJoin(network, server, roomId, joiner)))
  return { server, pair: null, summary, rehearsal }
}
