import { orNull } from '../../core/homeserver-api/admin-error.ts'
import { ANSWER_MS, type Door } from '../../core/homeserver-api/viewpoint/door.ts'
import type { SignedIn } from './link.ts'

/** The door that the user signed in at. The token goes nowhere else, and a rate limit there is waited out. */
export function doorOf({ url, wire, session }: SignedIn): Door {
  return {
    url,
    hasToken: true,
    async ask({ path, body, withToken }) {
      const token = withToken ? session.token : undefined
      const request = { method: body ? 'POST' : 'GET', url: new URL(url + path), body, token } as const
      // Another worker may serve federation. A pause that it asks for must not halt the admin API.
      const exchange = path.startsWith('/_matrix/federation/') ? wire.unpaced : wire.exchange
      const reply = await exchange({ ...request, timeoutMs: ANSWER_MS }).catch(orNull)
      return reply && { status: reply.status, json: reply.json, tookMs: reply.tookMs }
    },
  }
}
