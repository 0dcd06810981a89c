import { excerpt } from '../../../shared/basics/text.ts'
import { AdminError } from './admin-error.ts'
import type { Exchange } from './exchange.ts'

const MAX_REDIRECTS = 5
const REDIRECTS = new Set([301, 302, 303, 307, 308])

/** Follows redirects. A token or a password never leaves its origin, and no request leaves HTTPS. */
export function followingRedirects(exchange: Exchange): Exchange {
  return async (request) => {
    const { origin, protocol } = request.url
    const holdsSecret = request.token !== undefined || request.body !== undefined
    let { url } = request
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const reply = await exchange({ ...request, url })
      const { location } = reply.headers
      if (!REDIRECTS.has(reply.status) || !location || !URL.canParse(location, url)) return reply
      url = new URL(location, url)
      if (holdsSecret ? url.origin !== origin : url.protocol !== protocol) {
        throw new AdminError(
          'redirect',
          `${origin} redirects to ${excerpt(url.origin)}. Fedlens sends your credentials only to the address that ` +
            'you gave. If that one is your homeserver, connect to it instead.',
        )
      }
    }
    throw new AdminError('redirect', `${origin} redirects more than ${MAX_REDIRECTS} times. Check its proxy.`)
  }
}
