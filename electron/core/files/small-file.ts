import { readFileSync, statSync } from 'node:fs'
import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { HIDDEN } from '../../../shared/basics/redact.ts'
import { decodeBytes, NOT_TEXT } from './text.ts'

const MAX_SMALL_FILE_BYTES = 8 * 1024 * 1024

/** Why a file cannot be opened, by the system's error code. */
export const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EISDIR: 'it is a folder',
}

/** A key, a token or certificates. `name` is what messages call the file. */
export interface SmallFile {
  name: string
  text: string
}

/** `what` is the kind of file, for the error. `decrypt` is for an upload. */
export function readSmallFile(file: string, what: string, name = file, decrypt = (bytes: Buffer) => bytes): SmallFile {
  try {
    if (statSync(file).size > MAX_SMALL_FILE_BYTES) throw new Error('it is too large for this kind of file')
    const text = decodeBytes(decrypt(readFileSync(file)))
    if (text.includes('\0')) throw new Error(NOT_TEXT)
    return { name, text }
  } catch (error) {
    // A bare word that names no file may be the secret itself.
    const isBare = codeOf(error) === 'ENOENT' && !/[./\\]/.test(file)
    throw new FedlensError(
      'invalid-input',
      `Cannot read the ${what} ${isBare ? HIDDEN : name}: ${FILE_ERRORS[codeOf(error)] ?? messageOf(error)}.`,
      { cause: error },
    )
  }
}

/** Why `readSmallFile` failed, without the path, which may be a secret given in the wrong place. */
export function readFailureReason(error: unknown): string {
  const cause = error instanceof Error ? error.cause : null
  return FILE_ERRORS[codeOf(cause)] ?? (codeOf(cause) || messageOf(cause))
}
