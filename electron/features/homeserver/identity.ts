import { SECOND_MS } from '../../../shared/basics/time.ts'
import { isSameAddress, type HomeserverAddress } from '../../../shared/homeserver/homeserver.ts'
import type { Context } from '../../core/app/context.ts'
import type { AdminClient } from '../../core/homeserver-api/admin-client.ts'
import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { withTimeout } from '../../core/net/timeout.ts'
import { homeserverStore, type HomeserverIdentity, type StoredHomeserver } from '../../core/store/homeservers.ts'

/** The address that a user is leaving may well hang. */
const OLD_ADDRESS_MS = 3 * SECOND_MS

/** The admin client of each homeserver that the window is connected to, by its ID. */
export function connectedClients(): Map<number, AdminClient> {
  return new Map()
}

/**
 * Stores the homeserver that a client has just signed in to, and returns its entry. One installation has one entry,
 * whatever address leads to it. `deviceId` is the client's session.
 */
export async function recogniseHomeserver(
  context: Context,
  client: AdminClient,
  seen: Omit<HomeserverIdentity, 'installedAt'>,
  deviceId: string | null,
) {
  const store = context.use(homeserverStore)
  const identity = { ...seen, installedAt: await client.installedAt().catch(orNull) }
  const copies = await runningCopies(context, client, identity, deviceId)
  return context.transaction(() => {
    const candidates = store.stored(identity.realm).filter(({ id }) => !copies.includes(id))
    const known = entryOf(identity, candidates)
    return known ? store.update(known, identity) : store.insert(identity)
  })
}

/** The connected homeservers of the same name that lack this session, as a copy of a database on another machine does. */
async function runningCopies(
  context: Context,
  client: AdminClient,
  identity: HomeserverIdentity,
  deviceId: string | null,
): Promise<number[]> {
  const { realm, serverName, userId } = identity
  if (userId === null || deviceId === null) return []
  const hasSession = (asked: AdminClient) => asked.hasDevice(userId, deviceId).catch(orNull)
  const namesakes = context
    .use(homeserverStore)
    .list()
    .filter((one) => one.realm === realm && one.serverName === serverName && !isSameAddress(one, identity))

  const copies: number[] = []
  for (const { id } of namesakes) {
    const connected = context.use(connectedClients).get(id)
    const lacksSession = connected && (await withTimeout(OLD_ADDRESS_MS, hasSession(connected), null)) === false
    // Software without this route may deny every session.
    if (lacksSession && (await hasSession(client))) copies.push(id)
  }
  return copies
}

/** `localhost` and `127.0.0.1` are one place. */
function withOneLoopback({ url, sshHost }: HomeserverAddress): HomeserverAddress {
  const parsed = URL.canParse(url) ? new URL(url) : null
  if (parsed && ['localhost', '127.0.0.1', '[::1]'].includes(parsed.hostname)) parsed.hostname = 'localhost'
  return { url: parsed?.href ?? url, sshHost }
}

/** The first test that an entry passes decides. Among equals, the one that was read last wins. */
function entryOf(identity: HomeserverIdentity, stored: readonly StoredHomeserver[]): StoredHomeserver | undefined {
  const { serverName, userId, installedAt } = identity
  const hasName = (one: StoredHomeserver) => one.serverName === serverName
  // Without a user ID the name is only a guess from the URL.
  const mayHaveName = (one: StoredHomeserver) => hasName(one) || userId === null || one.userId === null
  const isHere = (one: StoredHomeserver) => isSameAddress(one, identity)
  const wasHere = (one: StoredHomeserver) =>
    one.addresses.some((address) => isSameAddress(withOneLoopback(address), withOneLoopback(identity)))
  const isSameInstallation = (one: StoredHomeserver) => installedAt !== null && one.installedAt === installedAt

  const tests: ((one: StoredHomeserver) => boolean)[] = [
    (one) => hasName(one) && isHere(one) && isSameInstallation(one),
    (one) => hasName(one) && isHere(one),
    (one) => mayHaveName(one) && isHere(one),
    (one) => mayHaveName(one) && wasHere(one),
    (one) => hasName(one) && isSameInstallation(one),
    // An entry of an earlier release does not say when it was installed, only when it was last read.
    (one) => hasName(one) && installedAt !== null && (one.polledAt ?? Infinity) >= installedAt,
  ]
  const possible = stored
    .filter((one) => installedAt === null || one.installedAt === null || isSameInstallation(one))
    .sort((a, b) => (b.polledAt ?? 0) - (a.polledAt ?? 0))
  return tests.map((test) => possible.find(test)).find(Boolean)
}
