import { json } from '../../electron/features/demo/lab/server.ts'
import { serverIn } from '../../shared/basics/server-name.ts'

/** The status, code and words of each server's refusals, as Continuwuity 26.8 and Tuwunel 1.4.6 give them. */
const WORDINGS = {
  continuwuity: {
    unsigned: [401, 'M_UNAUTHORIZED', 'Failed to extract authorization: no Authorization HTTP header found'],
    malformed: [401, 'M_UNAUTHORIZED', 'Failed to extract authorization: failed to parse header value'],
    noKey: [401, 'M_UNAUTHORIZED', 'Failed to fetch signing keys: Failed to fetch federation signing-key'],
    openId: [401, 'M_UNAUTHORIZED', 'OpenID token is unrecognised'],
    notFound: [404, 'M_NOT_FOUND', 'Room with alias not found.'],
    noRoute: [404, 'M_UNRECOGNIZED', 'not found :('],
  },
  Tuwunel: {
    unsigned: [403, 'M_FORBIDDEN', 'M_FORBIDDEN: Missing Authorization header.'],
    malformed: [403, 'M_FORBIDDEN', 'M_FORBIDDEN: Invalid X-Matrix signatures.'],
    noKey: [403, 'M_FORBIDDEN', 'M_FORBIDDEN: Failed to fetch signing keys'],
    openId: [401, 'M_UNAUTHORIZED', 'M_UNAUTHORIZED: OpenID token is unrecognised'],
    notFound: [404, 'M_NOT_FOUND', 'M_NOT_FOUND: Room with alias not found.'],
    noRoute: [404, 'M_UNRECOGNIZED', 'M_UNRECOGNIZED: Not Found'],
  },
}

/** The servers that a request makes a homeserver contact, its own name included. */
function contactedBy({ path, query, headers, body }) {
  const id = /\/client\/\w+\/(?:profile|directory\/room|room_summary(?=\/#))\/([^/]+)/.exec(path)?.[1]
  const asked = /\/(keys|key\/v2)\/query$/.test(path) ? JSON.parse(body) : {}
  return [
    id && serverIn(id),
    /\/key\/v2\/query\/([^/]+)/.exec(path)?.[1],
    /^X-Matrix .*origin="([^"]+)"/.exec(headers.authorization ?? '')?.[1],
    ...query.getAll('via'),
    ...query.getAll('server'),
    ...Object.keys(asked.device_keys ?? {}).map(serverIn),
    ...Object.keys(asked.server_keys ?? {}),
  ].filter(Boolean)
}

/**
 * A lab server that answers as Continuwuity or Tuwunel. `outbound` gathers each request that would make it contact
 * another server, and so could feed its backoff. `named` is the name at /version, or null where a proxy hides that.
 */
export function conduitServer(name, software, { named = software, features = {}, aliases = {}, answer } = {}) {
  const outbound = []
  const refuse = (kind) => {
    const [status, errcode, error] = WORDINGS[software][kind]
    return json(status, { errcode, error })
  }

  function intercept({ method, path: target, headers, body }) {
    const { pathname, searchParams: query } = new URL(target, 'https://test')
    const request = { method, path: decodeURIComponent(pathname), query, headers, body }
    const { path } = request
    if (contactedBy(request).some((server) => server !== name)) outbound.push(`${method} ${path}`)
    if (!/^\/_(matrix|synapse)\//.test(path) || path === '/_matrix/key/v2/server') return undefined
    const own = answer?.(request)
    if (own) return own

    if (pathname.endsWith('/v1/version'))
      return named === null ? { status: 404 } : json(200, { server: { name: named, version: '1.0' } })
    if (path === '/_matrix/client/versions')
      return json(200, {
        versions: ['v1.11'],
        unstable_features: { 'org.matrix.simplified_msc3575': true, ...features },
      })
    if (path.endsWith('/whoami')) return json(200, { user_id: `@admin:${name}` })
    if (path.endsWith('/joined_rooms')) return json(200, { joined_rooms: [] })
    const roomId = aliases[/\/directory\/room\/(.*)/.exec(path)?.[1]]
    if (roomId) return json(200, { room_id: roomId, servers: [name] })
    if (/\/client\/\w+\/(profile|directory|room_summary)\//.test(path)) return refuse('notFound')
    if (path.endsWith('/openid/userinfo')) return refuse('openId')
    if (!path.startsWith('/_matrix/federation/') || path.endsWith('/version')) return refuse('noRoute')
    if (!headers.authorization) return refuse('unsigned')
    return refuse(headers.authorization.includes('origin=') ? 'noKey' : 'malformed')
  }
  return { name, intercept, outbound }
}
