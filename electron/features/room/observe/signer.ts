import { FedlensError } from '../../../../shared/basics/errors.ts'
import { understandServerName } from '../../../../shared/basics/server-name.ts'
import type { SmallFile } from '../../../core/files/small-file.ts'
import { keysIn } from '../../../core/homeserver-api/viewpoint/questions.ts'
import { readKeyFile } from '../../../core/probe/matrix-network.ts'
import { isKeyPublished, isPublicHalf } from '../../../core/probe/own-key.ts'
import { KEYS_PATH } from '../../../core/probe/server-keys.ts'
import { parseSigningKey, type Signer } from '../../../core/probe/signing.ts'
import { demoSigningKeyFile } from '../../homeserver/demo-link.ts'
import { doorOf } from '../../homeserver/door.ts'
import type { Account } from '../account.ts'
import { overNetwork } from './visit.ts'

/** The key that was chosen for this diagnosis, or else that of the flags or Settings, if it is this homeserver's. */
export async function keyFileFor(
  { context, realm, serverName }: Account,
  chosen: SmallFile | null,
): Promise<SmallFile | null> {
  if (realm === 'demo') return readKeyFile(await demoSigningKeyFile(context))
  if (chosen !== null) return chosen
  const { origin, signingKeyFile } = context.settings()
  if (origin === null || understandServerName(origin)?.name === serverName.toLowerCase())
    return signingKeyFile === null ? null : readKeyFile(signingKeyFile)
  if (context.flags.origin === undefined) return null
  const message = `A room is diagnosed as ${serverName}, where you are signed in, and not as ${origin}. Leave out --origin.`
  throw new FedlensError('invalid-input', message)
}

/** With a wrong key every server would refuse, which would look like a fault of theirs. */
export async function signerFor(account: Account, keyFile: SmallFile): Promise<Signer> {
  const origin = account.serverName
  const key = parseSigningKey(keyFile)
  const signer = { origin, key }
  const own = keysIn((await doorOf(account).ask({ path: KEYS_PATH }))?.json)
  const isTheirs =
    own.length > 0
      ? own.some((one) => one.id === key.id && isPublicHalf(one.key, key))
      : await overNetwork(account, (network) => isKeyPublished(network, signer))
  if (isTheirs !== false) return signer
  throw new FedlensError(
    'invalid-input',
    `The signing key ${key.id} is not one that ${origin} publishes. Use the file that signing_key_path names in its homeserver.yaml.`,
  )
}
