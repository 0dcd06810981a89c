import { FedlensError } from '../../../../shared/basics/errors.ts'
import { extractServerName } from '../../../../shared/basics/server-name.ts'
import { sentences } from '../../../../shared/basics/text.ts'
import { UNSIGNED, withNetwork } from '../../../core/app/networks.ts'
import type { SmallFile } from '../../../core/files/small-file.ts'
import { fetchSoftwareName } from '../../../core/homeserver-api/viewpoint/client-endpoint.ts'
import { keysIn } from '../../../core/homeserver-api/viewpoint/notary.ts'
import { readKeyFile, type MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { isKeyPublished, matchesPublishedKey } from '../../../core/probe/own-key.ts'
import { KEYS_PATH } from '../../../core/probe/server-keys.ts'
import { parseSigningKey, type Signer } from '../../../core/probe/signing.ts'
import { profileOf } from '../../../core/probe/software.ts'
import { settingsFor } from '../../demo/realm.ts'
import { demoSigningKeyFile, endpointOf } from '../../homeserver/session.ts'
import type { Account } from '../../homeserver/account.ts'
import type { RoomRequest, ObservedRoom } from '../observations.ts'
import type { JoiningUser } from './federation.ts'

/** What one diagnosis of one room runs with. */
export interface RoomContext {
  account: Account
  request: RoomRequest
  signer: Signer | null
  /** Sweeps the room's servers, however many. */
  sweeps: boolean
  stop: AbortSignal
  /** `seen` is given if the observations so far are enough for an interim result. */
  showProgress: (doing: string, seen?: ObservedRoom) => void
}

/** For requests from this computer. A signed request names its signer itself. */
export async function overNetwork<Value>(
  { context, realm }: Account,
  work: (network: MatrixNetwork) => Promise<Value>,
): Promise<Value> {
  return withNetwork(context, await settingsFor(context, realm, UNSIGNED), work)
}

/** The key that was chosen for this diagnosis, or else that of the flags or Settings, if it is this homeserver's. */
export async function keyFileFor(
  { context, realm, serverName }: Account,
  chosen: SmallFile | null,
): Promise<SmallFile | null> {
  if (realm === 'demo') return readKeyFile(await demoSigningKeyFile(context))
  if (chosen !== null) return chosen
  const { origin, signingKeyFile } = context.settings()
  if (origin === null || extractServerName(origin)?.name === serverName.toLowerCase())
    return signingKeyFile === null ? null : readKeyFile(signingKeyFile)
  if (context.flags.origin === undefined) return null
  const message = `A room is diagnosed as the server that you are signed in to: ${serverName}, not ${origin}. Leave out --origin.`
  throw new FedlensError('invalid-input', message)
}

/** Whether the account's server publishes this key. Null where its keys cannot be fetched. */
export async function isOwnKey(account: Account, key: Signer['key']): Promise<boolean | null> {
  const own = keysIn((await endpointOf(account).ask({ path: KEYS_PATH }))?.json)
  if (own.length > 0) return own.some((one) => one.id === key.id && matchesPublishedKey(one.key, key))
  return overNetwork(account, (network) => isKeyPublished(network, { origin: account.serverName, key }))
}

/** With a wrong key every server would refuse, which would look like a fault of theirs. */
export async function signerFor(account: Account, keyFile: SmallFile): Promise<Signer> {
  const key = parseSigningKey(keyFile)
  if ((await isOwnKey(account, key)) === false) throw await wrongKeyError(account, key)
  return { origin: account.serverName, key }
}

export async function wrongKeyError(account: Account, key: Signer['key']): Promise<FedlensError> {
  const { name, settings } = profileOf(await fetchSoftwareName(endpointOf(account)))
  const advice = settings.signingKey
    ? `Use the ${settings.signingKey} file from its ${settings.file}.`
    : name !== null && `${name} keeps its key in its database, so diagnose the room without a key.`
  return new FedlensError(
    'invalid-input',
    sentences(`The signing key ${key.id} is not one that ${account.serverName} publishes.`, advice),
  )
}

/** For a homeserver that does not list its room versions. */
const SPECIFIED_VERSIONS = Array.from({ length: 12 }, (_, index) => String(index + 1))

export const joiningUserOf = (
  { signer, account }: RoomContext,
  versions: readonly string[] | null,
): JoiningUser | null => signer && { signer, userId: account.userId, versions: versions ?? SPECIFIED_VERSIONS }
