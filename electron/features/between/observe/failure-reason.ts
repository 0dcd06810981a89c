import ipaddr from 'ipaddr.js'
import { excerpt } from '../../../../shared/basics/text.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import type { CheckResult } from '../../../../shared/check/result.ts'
import { isAddressRow, isFailing } from '../../../../shared/homeserver/destination.ts'
import { commandOf, labelCommand } from '../../../../shared/report/command.ts'
import {
  CLIENT_API,
  TEST_LOCALPART,
  type ClientEndpoint,
} from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { formatHostPort, type HostPort } from '../../../core/net/connect-to.ts'
import { isPrivateAddress } from '../../../core/net/routes.ts'
import { jsonField, jsonString } from '../../../core/probe/responses.ts'
import { SYNAPSE } from '../../../core/probe/software-profiles.ts'
import { requestErrorIn } from '../../../core/probe/software.ts'
import { homeserverStore } from '../../../core/store/homeservers.ts'
import type { Leftover } from '../../homeserver/cleanup.ts'
import { resetDestinations } from '../../homeserver/resets.ts'
import { endpointOf, type AdminSession } from '../../homeserver/session.ts'
import type { FailureReason } from '../observations.ts'

/** A reset wakes the federation sender, which may fail and back off again before our request arrives. */
const MAX_TRIES = 10
const MAX_QUERIES_DURING_RESET = 20
/** Synapse stores a backoff a moment after it has answered. */
const UNDO = { tries: 20, everyMs: 100 }

/** Short, because the profile lookup has already waited for the full timeout. */
const REASON_MS = 5 * SECOND_MS

const errorKindOf = (error: string | null) => requestErrorIn(error, SYNAPSE) ?? 'other'

/** Gets Synapse's error message for its requests to the other server, and undoes each backoff that this starts. */
export async function askForReason(admin: AdminSession, other: string, check: CheckResult): Promise<FailureReason> {
  const reason: FailureReason = { byName: null, byAddress: null, wasReset: false, leftBehind: [] }

  async function ask(destination: string): Promise<string | null> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const needsReset = await isBackedOff(admin, destination)
      reason.wasReset ||= needsReset && destination === other
      const reset = () => resetDestinations(admin, [destination])
      const query = () => askWhy(endpointOf(admin), destination)
      if (needsReset && tries === 0) await reset()
      const undo = admin.connection.cleanup.add(backoffLeftover(admin, destination), async () =>
        undoBackoff(admin, destination, await asking),
      )
      const asking = needsReset && tries > 0 ? askDuring(reset(), query) : query()
      const error = await asking
      if (!(await undo())) reason.leftBehind.push(destination)
      admin.connection.cleanup.signal.throwIfAborted()
      if (errorKindOf(error) === 'backoff') continue
      return error || null
    }
    return null
  }

  reason.byName = await ask(other)
  const address = addressToTry(check)
  const destination = address && destinationAt(address)
  const isAmbiguous = ['no-address', 'timeout', 'no-connection'].includes(errorKindOf(reason.byName))
  if (address && destination && isAmbiguous && formatHostPort(address) !== other)
    reason.byAddress = { address: address.host, error: await ask(destination) }
  return reason
}

/**
 * A sender that fails at once can start the next backoff before the reset's own response has arrived. So the query is
 * repeated while the reset is under way. One that meets the backoff changes nothing.
 */
async function askDuring(resetting: Promise<unknown>, query: () => Promise<string | null>): Promise<string | null> {
  const progress = { hasEnded: false }
  const ended = resetting.finally(() => (progress.hasEnded = true))
  ended.catch(() => undefined)
  for (let queries = 0; queries < MAX_QUERIES_DURING_RESET && !progress.hasEnded; queries++) {
    const error = await query()
    if (errorKindOf(error) !== 'backoff') return ended.then(() => error)
  }
  return ended.then(query)
}

/**
 * A device key query returns the error for each destination. The result is empty if the request works, and null if the
 * homeserver did not answer. The query obeys a backoff, and a failure starts one.
 */
async function askWhy(endpoint: ClientEndpoint, destination: string): Promise<string | null> {
  const body = { device_keys: { [`@${TEST_LOCALPART}:${destination}`]: [] } }
  const response = await endpoint.ask({ path: `${CLIENT_API}/keys/query?timeout=${REASON_MS}`, body, withToken: true })
  if (response?.status !== 200) return null
  return excerpt(jsonString(jsonField(jsonField(response.json, 'failures'), destination), 'message'), 400)
}

async function isBackedOff({ client }: AdminSession, destination: string): Promise<boolean> {
  const row = await client.destination(destination)
  return row !== null && isFailing(row)
}

function backoffLeftover(
  { serverName, url, connection, session, context, id, realm }: AdminSession,
  destination: string,
): Leftover {
  const user = session.isOurs ? context.use(homeserverStore).get(id)?.userId : null
  // The window has no flags, so there they are made from the connection.
  const signIn = context.invocation.signIn ?? {
    address: ['--homeserver', url, ...(connection.sshHost === null ? [] : ['--ssh', connection.sshHost])],
    credentials: user ? ['--user', user] : null,
  }
  const reset = commandOf(
    { command: 'reset', homeserver: serverName, servers: [destination] },
    { ...context.invocation, realm, signIn, adminOf: serverName },
  )
  const subject = isAddressRow(destination)
    ? `${destination} (an address of the other server; its destination row stays)`
    : destination
  const warning =
    `${serverName} may still be backing off from ${subject} because of this test, which delays messages. ` +
    labelCommand('To undo that, wait 10 seconds and run', reset)
  return { kind: 'backoff', task: `undo the backoff that this test may start for ${subject}`, warning }
}

/** Waits for the backoff that a failed query starts, and resets it. Not every failure starts one. */
async function undoBackoff(admin: AdminSession, destination: string, error: string | null): Promise<boolean> {
  if (error === '' || errorKindOf(error) === 'backoff') return true
  for (let tries = 0; tries < UNDO.tries; tries++) {
    if ((await admin.client.resetConnection(destination)) === 'reset') return true
    await admin.connection.sleep(UNDO.everyMs)
  }
  // With no response, the query may still fail later.
  return error !== null
}

/** Prefers a private address, since one makes Synapse discard them all. Then IPv4, which every network has. */
function addressToTry({ endpoints }: CheckResult) {
  const addresses = endpoints.map(({ address, port, status }) => ({ host: address, port, status }))
  const working = addresses.filter(({ status }) => status === 'ok')
  return (
    addresses.find(({ host }) => isPrivateAddress(host)) ??
    working.find(({ host }) => !host.includes(':')) ??
    working[0]
  )
}

/**
 * A destination name for an address, which needs no DNS, and which `isAddressRow` can tell from a real server's name.
 * IPv4 is written as one number: the C library reads that as an address, but Synapse treats it as a host name and so
 * applies ip_range_whitelist, as it does for the server's own name. To an IP literal it applies only the blacklist.
 */
export function destinationAt({ host, port }: HostPort): string | null {
  if (ipaddr.IPv4.isValid(host)) return `${Buffer.from(ipaddr.IPv4.parse(host).octets).readUInt32BE()}:${port}`
  if (isPrivateAddress(host)) return null
  const address = ipaddr.IPv6.parse(host)
  const groups = address.parts.slice(0, 6).map((part) => part.toString(16))
  return `[${groups.join(':')}:${address.toByteArray().slice(12).join('.')}]:${port}`
}
