import { FedlensError } from '../../../shared/basics/errors.ts'
import { looksSecret } from '../../../shared/basics/redact.ts'
import type { HostPort } from './connect-to.ts'

/** An HTTP proxy that takes CONNECT. */
export interface HttpProxy extends HostPort {
  isSecure: boolean
  /** For `Proxy-Authorization`. */
  login: string | null
}

export function parseProxy(text: string): HttpProxy {
  const url = urlOf(withPassword(text))
  // The error does not quote the text, which may contain a password.
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.pathname !== '/' || looksSecret(text)) {
    const problem = /^\s*socks\w*:/i.test(text) ? 'A SOCKS proxy is not supported.' : "That is not a proxy's address."
    throw new FedlensError('invalid-input', `${problem} Give an HTTP proxy, as in http://proxy.example.org:3128.`)
  }
  const isSecure = url.protocol === 'https:'
  const port = Number(url.port) || (isSecure ? 443 : 80)
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port, isSecure, login: loginOf(url) }
}

function urlOf(text: string): URL | null {
  const address = text.includes('://') ? text.trim() : `http://${text.trim()}`
  return URL.canParse(address) ? new URL(address) : null
}

function loginOf({ username, password }: URL): string | null {
  // As in curl, each escape is one byte and a stray "%" stands for itself. `querystring.unescape` would replace bytes
  // that are not UTF-8, and `decodeURIComponent` would throw.
  const unescaped = (text: string) =>
    text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
  return username ? `Basic ${Buffer.from(unescaped(`${username}:${password}`), 'latin1').toString('base64')}` : null
}

const PROXY_VARIABLES = ['HTTPS_PROXY', 'https_proxy', 'ALL_PROXY', 'all_proxy', 'HTTP_PROXY', 'http_proxy']

/** The environment variable that gives other programs a proxy. Fedlens mentions it, but never uses it. */
export const proxyVariable = () => PROXY_VARIABLES.find((name) => process.env[name]) ?? null

export const hasPassword = (proxy: string) => Boolean(urlOf(proxy)?.password)

export function withoutPassword(proxy: string): string {
  const url = urlOf(proxy)
  return url?.password ? `${url.protocol}//${url.username}@${url.host}` : proxy
}

/** The proxy's address with this password, unless it has one of its own or names no user. */
export function withPassword(proxy: string, password = process.env.FEDLENS_PROXY_PASSWORD): string {
  const url = urlOf(proxy)
  if (!password || !url?.username || url.password) return proxy
  url.password = encodeURIComponent(password)
  return url.href
}
