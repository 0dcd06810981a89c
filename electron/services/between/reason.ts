import type { CheckReport } from '../../../shared/check/report.ts'
import { isFailing } from '../../../shared/homeservers/state.ts'
import { troubleIn } from '../../diagnosis/between/reasons.ts'
import { formatHostPort } from '../../net/connect-to.ts'
import { isPrivateAddress } from '../../net/private-address.ts'
import type { Reason } from '../../probe/between/observations.ts'
import { askWhy, destinationAt } from '../../probe/between/signed-in.ts'
import { orNull } from '../../synapse/admin-error.ts'
import { doorOf } from '../homeservers/door.ts'
import type { Link } from '../homeservers/link.ts'
import { resetDestinations } from '../homeservers/resets.ts'

/** A reset wakes the sender, which may fail and back off again before the question arrives. */
const MAX_TRIES = 3
/** Synapse stores a backoff a moment after it has answered. */
const UNDO = { tries: 20, everyMs: 100 }

async function isBackedOff({ client }: Link, destination: string): Promise<boolean> {
  const row = await client.destination(destination)
  return row !== null && isFailing(row)
}

/** Waits for the backoff that a failed question starts, and resets it. Not every failure starts one. */
async function undo(link: Link, destination: string): Promise<true> {
  for (let tries = 0; tries < UNDO.tries; tries++) {
    if ((await link.client.resetConnection(destination)) === 'reset') break
    await link.wire.sleep(UNDO.everyMs)
  }
  return true
}

/** The address that tells the most. One private address makes Synapse discard them all, and any network has IPv4. */
function tellingAddress({ endpoints }: CheckReport) {
  const places = endpoints.map(({ address, port, status }) => ({ host: address, port, status }))
  const working = places.filter(({ status }) => status === 'ok')
  return (
    places.find(({ host }) => isPrivateAddress(host)) ?? working.find(({ host }) => !host.includes(':')) ?? working[0]
  )
}

/** Has a homeserver say why it cannot reach the other, and undoes each backoff that this starts. */
export async function askForReason(link: Link, other: string, check: CheckReport): Promise<Reason> {
  const reason: Reason = { byName: null, byAddress: null, wasReset: false, leftBehind: [] }

  async function ask(destination: string): Promise<string | null> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      if (await isBackedOff(link, destination)) {
        await resetDestinations(link, [destination])
        reason.wasReset ||= destination === other
      }
      const words = await askWhy(doorOf(link), destination)
      if (troubleIn(words) === 'backoff') continue
      if (words !== '' && !(await undo(link, destination).catch(orNull))) reason.leftBehind.push(destination)
      return words || null
    }
    return null
  }

  reason.byName = await ask(other)
  const place = tellingAddress(check)
  const destination = place && destinationAt(place)
  const isOpen = ['no-address', 'timeout', 'no-connection'].includes(troubleIn(reason.byName))
  if (place && destination && isOpen && formatHostPort(place) !== other)
    reason.byAddress = { address: place.host, words: await ask(destination) }
  return reason
}
