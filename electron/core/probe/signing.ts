import { createPrivateKey, createPublicKey, sign, verify, type KeyObject } from 'node:crypto'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { SmallFile } from '../files/small-file.ts'

export interface SigningKey {
  /** `ed25519:<version>` */
  id: string
  /** Unpadded base64, as `/_matrix/key/v2/server` publishes it. */
  publicKey: string
  privateKey: KeyObject
}

export interface Signer {
  origin: string
  key: SigningKey
}

/** RFC 8410: what precedes the 32 raw bytes of an Ed25519 key in DER. */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')
const SPKI_PREFIX = Buffer.from('302a300506032b6570032100', 'hex')

const unpadded = (bytes: Buffer) => bytes.toString('base64').replace(/=+$/, '')

function signingKeyFromSeed(version: string, seed: Buffer): SigningKey {
  const privateKey = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: 'der', type: 'pkcs8' })
  const publicKey = createPublicKey(privateKey).export({ format: 'der', type: 'spki' }).subarray(SPKI_PREFIX.length)
  return { id: `ed25519:${version}`, publicKey: unpadded(publicKey), privateKey }
}

/** Synapse signs with the first line of its key file. The error never quotes the file: it is a secret. */
export function parseSigningKey({ name, text }: SmallFile): SigningKey {
  const lines = text.split(/\r\n?|\n/).map((line) => line.trim())
  const index = Math.max(0, lines.findIndex(Boolean))
  const [, version, seed] = /^ed25519\s+(\w+)\s+([A-Za-z0-9+/_-]{43})=?$/.exec(lines[index] ?? '') ?? []
  if (version && seed) return signingKeyFromSeed(version, Buffer.from(seed, 'base64'))
  throw new FedlensError(
    'invalid-input',
    `${name}, line ${index + 1}: not a Synapse signing key, which reads "ed25519 <version> <base64 seed>". ` +
      'Use the file that signing_key_path names in homeserver.yaml.',
  )
}

/** The specification's appendix, "Signing JSON": everything but `signatures` and `unsigned` is signed. */
function signedBytes(value: object): Buffer {
  return Buffer.from(canonicalJson({ ...value, signatures: undefined, unsigned: undefined }))
}

export function signatureOf(value: object, key: SigningKey): string {
  return unpadded(sign(null, signedBytes(value), key.privateKey))
}

/** False for a malformed key, signature or object too. */
export function isSignedBy(value: object, publicKey: string, signature: string): boolean {
  try {
    const der = Buffer.concat([SPKI_PREFIX, Buffer.from(publicKey, 'base64')])
    return verify(null, signedBytes(value), { key: der, format: 'der', type: 'spki' }, Buffer.from(signature, 'base64'))
  } catch {
    return false
  }
}

/** The `Authorization` header. `destination` is the server name, never the delegated one. */
export function authorization(
  { origin, key }: Signer,
  request: { method: string; uri: string; destination: string; content?: object },
): string {
  const signature = signatureOf({ ...request, origin }, key)
  return `X-Matrix origin="${origin}",destination="${request.destination}",key="${key.id}",sig="${signature}"`
}

/** Sorted by code point, as the specification asks; JavaScript's own order is by UTF-16 unit. */
function byCodePoint([a]: [string, unknown], [b]: [string, unknown]): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b))
}

/** The specification's appendix, "Canonical JSON". It throws on a number that is not a safe integer. */
export function canonicalJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`
  if (typeof value === 'object' && value !== null) {
    const members = Object.entries(value).filter(([, member]) => member !== undefined)
    return `{${members
      .sort(byCodePoint)
      .map(([key, member]) => `${JSON.stringify(key)}:${canonicalJson(member)}`)
      .join(',')}}`
  }
  if (typeof value === 'number' && !Number.isSafeInteger(value))
    throw new RangeError(`Canonical JSON cannot contain ${value}`)
  return JSON.stringify(value)
}

/** An unsigned transaction is refused before its origin is read, and nobody can own this name. */
export const ANONYMOUS_ORIGIN = 'fedlens.invalid'
