import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import { readSmallFile, type SmallFile } from '../files/small-file.ts'
import { Network, type NetworkSettings, type NetworkOptions } from '../net/network.ts'
import { WellKnownCache } from './discovery/well-known.ts'
import type { EventTrace } from './event-trace.ts'
import { parseSigningKey, type Signer } from './signing.ts'

type Signing = Pick<Settings, 'origin' | 'signingKeyFile'>

/** A network with what a homeserver brings to it: a name to sign as, and a memory of delegations. */
export class MatrixNetwork extends Network {
  /** That of the settings, unless the work brings its own. */
  signer: Signer | null
  readonly wellKnownCache: WellKnownCache
  /** Every server that is examined is also asked for this event. */
  trace: EventTrace | null = null

  constructor(
    settings: NetworkSettings & Signing,
    surroundings: NetworkOptions & { wellKnownCache?: WellKnownCache } = {},
  ) {
    super(settings, surroundings)
    this.signer = readSigner(settings)
    this.wellKnownCache = surroundings.wellKnownCache ?? new WellKnownCache()
  }
}

function readSigner({ origin, signingKeyFile }: Signing): Signer | null {
  if (origin === null && signingKeyFile === null) return null
  if (origin === null || signingKeyFile === null) {
    throw new FedlensError(
      'invalid-input',
      'Signing needs both your server name (--origin) and its key file (--signing-key).',
    )
  }
  return signerOf(origin, readKeyFile(signingKeyFile))
}

export function signerOf(origin: string, keyFile: SmallFile): Signer {
  const name = extractServerName(origin)?.name
  if (!name) throw new FedlensError('invalid-input', `The origin "${origin}" is not a server name.`)
  return { origin: asWritten(name, origin), key: parseSigningKey(keyFile) }
}

export const readKeyFile = (file: string) => readSmallFile(file, 'signing key')

/** Signatures tell capitals apart, so a name keeps those that it was given with. */
function asWritten(name: string, text: string): string {
  const at = text.replace(/[A-Z]/g, (capital) => capital.toLowerCase()).lastIndexOf(name)
  return at < 0 ? name : text.slice(at, at + name.length)
}
