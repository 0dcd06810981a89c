import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import { readSmallFile, type SmallFile } from '../files/small-file.ts'
import { Network, type NetworkSettings, type NetworkOptions } from '../net/network.ts'
import { WellKnownCache } from './discovery/well-known.ts'
import type { EventTrace } from './event-trace.ts'
import { parseSigningKey, type Signer } from './signing.ts'

type SigningSettings = Pick<Settings, 'origin' | 'signingKeyFile'>

/** A network with what federation adds: a server to sign as, and a cache of `.well-known` files. */
export class MatrixNetwork extends Network {
  /** From the settings, unless the caller replaces it. */
  signer: Signer | null
  readonly wellKnownCache: WellKnownCache
  /** If set, this event is also requested from every server that is probed. */
  trace: EventTrace | null = null

  constructor(
    settings: NetworkSettings & SigningSettings,
    options: NetworkOptions & { wellKnownCache?: WellKnownCache } = {},
  ) {
    super(settings, options)
    this.signer = readSigner(settings)
    this.wellKnownCache = options.wellKnownCache ?? new WellKnownCache()
  }
}

function readSigner({ origin, signingKeyFile }: SigningSettings): Signer | null {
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

/** Signatures are case-sensitive, so the name keeps the case that the user wrote. */
function asWritten(name: string, text: string): string {
  const at = text.replace(/[A-Z]/g, (capital) => capital.toLowerCase()).lastIndexOf(name)
  return at < 0 ? name : text.slice(at, at + name.length)
}
