import { FedlensError, type ErrorText } from '../../../shared/basics/errors.ts'

const SIGN_IN_PROBLEMS = ['wrong-token', 'expired-token', 'not-admin', 'missing-scope', 'wrong-password'] as const

export const ADMIN_PROBLEMS = [
  ...SIGN_IN_PROBLEMS,
  'not-proxied',
  'unsupported',
  'unreachable',
  'redirect',
  'overloaded',
  'bad-answer',
] as const
export type AdminProblem = (typeof ADMIN_PROBLEMS)[number]

/** Why a homeserver's admin API cannot be used. */
export class AdminError extends FedlensError {
  override readonly name = 'AdminError'
  readonly problem: AdminProblem
  /** The request went out, so the homeserver may have acted on it. */
  readonly wasSent: boolean
  /** The remedy is a sign-in through the browser. */
  readonly needsBrowser: boolean

  constructor(problem: AdminProblem, message: string | ErrorText, { wasSent = false, needsBrowser = false } = {}) {
    super('failed', message)
    this.wasSent = wasSent
    this.needsBrowser = needsBrowser
    this.problem = problem
  }
}

/** Whether trying again with the same token is pointless. */
export function needsSignIn(error: unknown): boolean {
  return error instanceof AdminError && SIGN_IN_PROBLEMS.some((problem) => problem === error.problem)
}

/** For a request that only adds detail: a homeserver's failure gives null. */
export function orNull(error: unknown): null {
  if (error instanceof AdminError) return null
  throw error
}
