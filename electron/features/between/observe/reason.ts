import type { CheckReport } from '../../../../shared/check/report.ts'
import { isAddressRow } from '../../../../shared/homeserver/address-row.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import { commandOf, introduce } from '../../../../shared/report/command.ts'
import { formatHostPort } from '../../../core/net/connect-to.ts'
import { isPrivateAddress } from '../../../core/net/private-address.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import type { Leftover } from '../../homeserver/cleanup.ts'
import { doorOf } from '../../homeserver/door.ts'
import type { Link } from '../../homeserver/link.ts'
import { resetDestinations } from '../../homeserver/resets.ts'
import { troubleIn } from '../reasons.ts'
import type { Reason } from './observations.ts'
import { askWhy, destinationAt } from './signed-in.ts'

/** A reset wakes the sender, which may fail and back off again before the question arrives. */
const MAX_TRIES = 3
/** Synapse stores a backoff a moment after it has answered. */
const UNDO = { tries: 20, everyMs: 100 }

async function isBackedOff({ client }: Link, destination: string): Promise<boolean> {
  const row = await client.destination(destination)
  return row !== null && isFailing(row)
}

function backoffFor({ serverName, url, wire, session, context, id, realm }: Link, destination: string): Leftover {
  const user = session.isOurs ? context.use(homeserverStore).get(id)?.userId : null
  // The window has no flags, so there they are made from the connection.
  const signIn = context.invocation.signIn ?? {
    address: ['--homeserver', url, ...(wire.sshHost === null ? [] : ['--ssh', wire.sshHost])],
    credentials: user ? ['--user', user] : null,
  }
  const reset = commandOf(
    { command: 'reset', homeserver: serverName, servers: [destination] },
    { ...context.invocation, realm, signIn, adminOf: serverName },
  )
  const subject = isAddressRow(destination)
    ? `${destination} (an address of the other server, whose row stays)`
    : destination
  const warning =
    `${serverName} may still be backing off from ${subject} because of this test, which delays messages. ` +
    introduce('To undo that, wait 10 seconds and run', reset)
  return { kind: 'backoff', task: `undo the backoff that this test may start for ${subject}`, warning }
}

/** Waits for the backoff that a failed question starts, and resets it. Not every answer, or failure, starts one. */
async function undoBackoff(link: Link, destination: string, words: string | null): Promise<boolean> {
  if (words === '' || troubleIn(words) === 'backoff') return true
  for (let tries = 0; tries < UNDO.tries; tries++) {
    if ((await link.client.resetConnection(destination)) === 'reset') return true
    await link.wire.sleep(UNDO.everyMs)
  }
  // With no answer, the question may yet fail.
  return words !== null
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
      const undo = link.wire.cleanup.add(backoffFor(link, destination), async () =>
        undoBackoff(link, destination, await asking),
      )
      const asking = askWhy(doorOf(link), destination)
      const words = await asking
      if (!(await undo())) reason.leftBehind.push(destination)
      link.wire.cleanup.signal.throwIfAborted()
      if (troubleIn(words) === 'backoff') continue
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
