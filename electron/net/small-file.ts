import { readFileSync, statSync } from 'node:fs'
import { codeOf, FedlensError, messageOf } from '../../shared/basics/errors.ts'

export const MAX_SMALL_FILE_BYTES = 8 * 1024 * 1024
const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
}

function decode(bytes: Buffer): string {
  const encoding =
    bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : 'utf-8'
  return new TextDecoder(encoding).decode(bytes)
}

/** Why `readSmallFile` failed, without the path, for one that may be a secret in the wrong place. */
export function whyUnread(error: unknown): string {
  const code = codeOf(error instanceof Error ? error.cause : null)
  return REASONS[code] ?? (code || 'it is far too large')
}

/** The text of a key, token or certificate file, however an editor saved it. `what` names it in the error. */
export function readSmallFile(file: string, what: string): string {
  try {
    if (statSync(file).size > MAX_SMALL_FILE_BYTES) throw new Error('it is far too large to be one')
    return decode(readFileSync(file))
  } catch (error) {
    throw new FedlensError(
      'invalid-input',
      `Cannot read the ${what} ${file}: ${REASONS[codeOf(error)] ?? messageOf(error)}.`,
      { cause: error },
    )
  }
}
