import { isNotFound } from '../../core/homeserver-api/admin-client.ts'
import { AdminError, needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import { textAt, type ApiReply, type ApiRequest } from '../../core/homeserver-api/http-client.ts'
import { isUnavailable429 } from '../../core/probe/responses.ts'

/**
 * What one request shows of a homeserver's admin API. `unconfirmed` is a failure that may be this request's alone, as
 * when the homeserver waits for another server. Null is no evidence.
 */
export type Availability = 'available' | 'down' | 'unconfirmed' | null

const isAdminRequest = ({ url, token }: ApiRequest) => token !== undefined && url.pathname.includes('/_synapse/admin/')

/** What a proxy answers when nothing listens behind it. */
const NO_UPSTREAM = [502, 503]

export function availabilityAfterReply(request: ApiRequest, reply: ApiReply): Availability {
  const { status, json } = reply
  if (isUnavailable429(reply)) return isAdminRequest(request) ? 'down' : 'unconfirmed'
  const isFromProxy = textAt(json, 'errcode') === ''
  if (!isAdminRequest(request)) {
    const isTokenRefused = status === 401 && request.token !== undefined
    return isTokenRefused || (status >= 500 && isFromProxy) ? 'unconfirmed' : null
  }
  // Synapse answers 400 to a reset of a destination that has no backoff.
  const isAnswer = status === 200 ? json !== undefined : isNotFound(reply) || (status === 400 && !isFromProxy)
  if (isAnswer) return 'available'
  return NO_UPSTREAM.includes(status) && isFromProxy ? 'down' : 'unconfirmed'
}

export function availabilityAfterError(request: ApiRequest, error: unknown): Availability {
  if (needsSignIn(error)) return 'unconfirmed'
  if (!(error instanceof AdminError) || error.problem !== 'unreachable') return null
  return isAdminRequest(request) || !error.wasSent ? 'down' : 'unconfirmed'
}
