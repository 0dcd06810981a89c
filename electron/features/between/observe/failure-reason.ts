import ipaddr from 'ipaddr.js'
import { excerpt } from '../../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import { isAddressRow, isFailing } from '../../../../shared/homeserver/destination.ts'
import { commandOf, labelCommand } from '../../../../shared/report/command.ts'
import type { ClientEndpoint } from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { CLIENT_API, TEST_LOCALPART } from '../../../core/homeserver-api/viewpoint/outbound.ts'
import { formatHostPort, type HostPort } from '../../../core/net/connect-to.ts'
import { isPrivateAddress } from '../../../core/net/routes.ts'
import { jsonField, jsonString } from '../../../core/probe/responses.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import type { Leftover } from '../../homeserver/cleanup.ts'
import { resetDestinations } from '../../homeserver/resets.ts'
import { endpointOf, type AdminSession } from '../../homeserver/session.ts'
import type { FailureReason } from '../observations.ts'
import { errorKindOf } from '../outbound-cause.ts'

/** A reset wakes the sender, which may fail and back off again before the question arrives. */
const MAX_TRIES = 3
/** Synapse stores a backoff a moment after it has answered. */
const UNDO = { tries: 20, everyMs: 100 }

/** Enough to tell a hang from a failure, once the first question has waited the full time. */
const REASON_MS = 5 * SECOND_MS

/** Has a homeserver say why it cannot reach the other, and undoes each backoff that this starts. */
export async function askForReason(admin: AdminSession, other: string, check: CheckResult): Promise<FailureReason> {
  const reason: FailureReason = { byName: null, byAddress: null, wasReset: false, leftBehind: [] }

  async function ask(destination: string): Promise<string | null> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      if (await isBackedOff(admin, destination)) {
        await resetDestinations(admin, [destination])
        reason.wasReset ||= destination === other
      }
      const undo = admin.wire.cleanup.add(backoffFor(admin, destination), async () =>
        undoBackoff(admin, destination, await asking),
      )
      const asking = askWhy(endpointOf(admin), destination)
      const error = await asking
      if (!(await undo())) reason.leftBehind.push(destination)
      admin.wire.cleanup.signal.throwIfAborted()
      if (errorKindOf(error) === 'backoff') continue
      return error || null
    }
    return null
  }

  reason.byName = await ask(other)
  const place = tellingAddress(check)
  const destination = place && destinationAt(place)
  const isOpen = ['no-address', 'timeout', 'no-connection'].includes(errorKindOf(reason.byName))
  if (place && destination && isOpen && formatHostPort(place) !== other)
    reason.byAddress = { address: place.host, error: await ask(destination) }
  return reason
}

/**
 * Why a homeserver's request to a destination fails, in its own words: empty where it does not fail, and null where
 * the homeserver did not answer. This obeys its backoff, and a failure starts one.
 */
async function askWhy(endpoint: ClientEndpoint, destination: string): Promise<string | null> {
  const body = { device_keys: { [`@${TEST_LOCALPART}:${destination}`]: [] } }
  const said = await endpoint.ask({ path: `${CLIENT_API}/keys/query?timeout=${REASON_MS}`, body, withToken: true })
  if (said?.status !== 200) return null
  return excerpt(jsonString(jsonField(jsonField(said.json, 'failures'), destination), 'message'), 400)
}

async function isBackedOff({ client }: AdminSession, destination: string): Promise<boolean> {
  const row = await client.destination(destination)
  return row !== null && isFailing(row)
}

function backoffFor(
  { serverName, url, wire, session, context, id, realm }: AdminSession,
  destination: string,
): Leftover {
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
    labelCommand('To undo that, wait 10 seconds and run', reset)
  return { kind: 'backoff', task: `undo the backoff that this test may start for ${subject}`, warning }
}

/** Waits for the backoff that a failed question starts, and resets it. Not every answer, or failure, starts one. */
async function undoBackoff(admin: AdminSession, destination: string, error: string | null): Promise<boolean> {
  if (error === '' || errorKindOf(error) === 'backoff') return true
  for (let tries = 0; tries < UNDO.tries; tries++) {
    if ((await admin.client.resetConnection(destination)) === 'reset') return true
    await admin.wire.sleep(UNDO.everyMs)
  }
  // With no answer, the question may yet fail.
  return error !== null
}

/** The address that tells the most. One private address makes Synapse discard them all, and any network has IPv4. */
function tellingAddress({ endpoints }: CheckResult) {
  const places = endpoints.map(({ address, port, status }) => ({ host: address, port, status }))
  const working = places.filter(({ status }) => status === 'ok')
  return (
    places.find(({ host }) => isPrivateAddress(host)) ?? working.find(({ host }) => !host.includes(':')) ?? working[0]
  )
}

/**
 * A destination that leads to an address with no lookup in DNS, spelled so that `isAddressRow` can tell its row from a
 * real server's. The C library reads one number as an IPv4 address. Synapse takes that for a name, and so judges it by
 * its whitelist too, as it does behind the server's own name. It holds an IP literal against its blacklist alone.
 */
export function destinationAt({ host, port }: HostPort): string | null {
  if (ipaddr.IPv4.isValid(host)) return `${Buffer.from(ipaddr.IPv4.parse(host).octets).readUInt32BE()}:${port}`
  if (isPrivateAddress(host)) return null
  const address = ipaddr.IPv6.parse(host)
  const groups = address.parts.slice(0, 6).map((part) => part.toString(16))
  return `[${groups.join(':')}:${address.toByteArray().slice(12).join('.')}]:${port}`
}
