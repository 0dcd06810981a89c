/**
 * - `invalid-input`: wrong usage or an unreadable file (exit code 2)
 * - `not-found`: no such stored thing (exit code 2)
 * - `refused`: a rule forbids it now, such as a server-stated wait
 * - `needs-password`: the homeserver offers no sign-in through a browser
 * - `not-admin`: the sign-in worked and is kept, but does not open the admin API
 * - `storage`: the database or the disk
 * - `failed`: the action itself failed
 * - `internal`: a bug in Fedlens
 */
export type ErrorCode =
  'invalid-input' | 'not-found' | 'refused' | 'needs-password' | 'not-admin' | 'storage' | 'failed' | 'internal'

/** What went wrong, and a command that it tells the user to run. */
export interface ErrorText {
  text: string
  command: string | null
}

export const wholeMessage = ({ text, command }: ErrorText) => (command === null ? text : `${text}\n${command}`)

/** An error whose message is written for the user: it names the cause and the next step. */
export class FedlensError extends Error {
  override readonly name: string = 'FedlensError'
  readonly code: ErrorCode
  /** The message in parts, for a screen that sets the command apart. */
  readonly parts: ErrorText

  constructor(code: ErrorCode, message: string | ErrorText, options?: ErrorOptions) {
    const parts = typeof message === 'string' ? { text: message, command: null } : message
    super(wholeMessage(parts), options)
    this.parts = parts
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

export function partsOf(error: unknown): ErrorText {
  return error instanceof FedlensError ? error.parts : { text: messageOf(error), command: null }
}

/** The `code` of a system or library error, such as `ENOENT`; empty if it has none. */
export function codeOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'code' in error && typeof error.code === 'string'
    ? error.code
    : ''
}
