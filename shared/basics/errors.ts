/**
 * - `invalid-input`: wrong usage or an unreadable file (exit code 2)
 * - `not-found`: no such stored thing (exit code 2)
 * - `refused`: a rule forbids it now, such as a server-stated wait
 * - `storage`: the database or the disk
 * - `failed`: the action itself failed
 * - `internal`: a bug in Fedlens
 */
export type ErrorCode = 'invalid-input' | 'not-found' | 'refused' | 'storage' | 'failed' | 'internal'

/** An error whose message is written for the user: it names the cause and the next step. */
export class FedlensError extends Error {
  override readonly name: string = 'FedlensError'
  readonly code: ErrorCode

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options)
    this.code = code
  }
}

/** The end of work that was cut short because Fedlens, or its connection to a homeserver, closed. */
export class ClosedError extends FedlensError {
  override readonly name = 'ClosedError'
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The `code` of a system or library error, such as `ENOENT`; empty if it has none. */
export function codeOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'code' in error && typeof error.code === 'string'
    ? error.code
    : ''
}
