import { FedlensError } from '../../../shared/basics/errors.ts'
import { understandServerName, withoutPort } from '../../../shared/basics/server-name.ts'
import { isLoopback } from '../../../shared/homeserver/address.ts'
import { publicAsk } from './admin-client.ts'
import { textAt, type Exchange } from './exchange.ts'

const TLS_PORTS = [443, 8448]

/** A base URL without the API path, query or final slash that came along when it was pasted. */
function baseOf(text: string): string | null {
  const url = URL.canParse(text) ? new URL(text) : null
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password) return null
  return url.origin + url.pathname.replace(/\/_(synapse|matrix)(\/.*)?$/, '').replace(/\/+$/, '')
}

/** The base URL that an address stands for. A bare name may yet delegate its client API elsewhere. */
export function readAddress(address: string): { url: string; mayDelegate: boolean } {
  const text = address.trim()
  const name = text.includes('://') ? null : understandServerName(text)
  const isLocal = name !== null && isLoopback(withoutPort(name.name))
  const scheme = isLocal && name.port !== null && !TLS_PORTS.includes(name.port) ? 'http' : 'https'
  const url = baseOf(name ? `${scheme}://${name.name}` : text)
  // The address is not repeated: it may hold a password, or be a token in the wrong field.
  if (url === null) {
    throw new FedlensError(
      'invalid-input',
      "That is not a homeserver's address. Give a server name such as example.org, or a URL such as " +
        'http://localhost:8008, with no user name or password in it.',
    )
  }
  return { url, mayDelegate: name !== null && name.port === null && !name.isIp }
}

/** Where a homeserver's client and admin APIs are: the URL that was given, or what a name's `.well-known` says. */
export async function locate(exchange: Exchange, address: string): Promise<string> {
  const { url, mayDelegate } = readAddress(address)
  if (!mayDelegate) return url
  const published = await publicAsk(exchange, url)('/.well-known/matrix/client')
  const delegated = baseOf(textAt(published, 'm.homeserver', 'base_url'))
  if (!delegated?.startsWith('http:')) return delegated ?? url
  throw new FedlensError(
    'failed',
    `${url} says that its homeserver is at ${delegated}, which is plain HTTP. To send a token there anyway, give that URL itself.`,
  )
}
