import { FedlensError } from '../../../shared/basics/errors.ts'

export const MB = 1024 * 1024

/** Each is well above real use. docs/formats.md states them. */
export const LIMITS = {
  /** Sizes are of the text, after any gzip is undone. */
  listBytes: 64 * MB,
  /** A sweep's own CSV, whose rows are long. */
  sweepCsvBytes: 256 * MB,
  jsonBytes: 512 * MB,
  logBytes: 16 * 1024 * MB,
  /** Real logs shrink about 20 times; gzip's best is 1,032. */
  gzipRatio: 500,
  listLines: 1_000_000,
  /** Room for every server on one line. */
  listLineLength: 8 * MB,
  jsonDepth: 100,
  /** A whole Matrix event is at most 64 KiB. */
  jsonTokenLength: MB,
  /** The rest of a longer line is ignored. */
  logLineLength: 64 * 1024,
  /** All are open at once, to be merged by time. */
  logFiles: 500,
  servers: 200_000,
  /** Names and hints, duplicates and mistakes included. */
  entries: 2_000_000,
  notices: 50,
} as const

export function unreadable(cause: string, line?: number): FedlensError {
  return new FedlensError('invalid-input', line === undefined ? cause : `line ${line}: ${cause}`)
}

export function tooLarge(what: string, maxBytes: number): FedlensError {
  const size = maxBytes >= 1024 * MB ? `${maxBytes / 1024 / MB} GB` : `${maxBytes / MB} MB`
  return unreadable(`it is too large: the limit for ${what} is ${size}. Split it, and open the parts one at a time.`)
}
