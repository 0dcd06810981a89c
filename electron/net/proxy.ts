import { FedlensError } from '../../shared/basics/errors.ts'
import type { HostPort } from './connect-to.ts'

/** An HTTP proxy that takes CONNECT. */
export interface Proxy extends HostPort {
  isSecure: boolean
  /** For `Proxy-Authorization`. */
  login: string | null
}

const PROXY_VARIABLES = ['HTTPS_PROXY', 'https_proxy', 'ALL_PROXY', 'all_proxy', 'HTTP_PROXY', 'http_proxy']

/** The variable by which other programs here are told of a proxy. Fedlens only ever mentions it. */
export const proxyVariable = () => PROXY_VARIABLES.find((name) => process.env[name]) ?? null

function loginOf({ username, password }: URL): string | null {
  // As in curl, a "%" that begins no escape stands for itself.
  const unescaped = (text: string) =>
    text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
  return username ? `Basic ${Buffer.from(unescaped(`${username}:${password}`), 'latin1').toString('base64')}` : null
}

export function parseProxy(text: string): Proxy {
  const address = text.includes('://') ? text.trim() : `http://${text.trim()}`
  const url = URL.canParse(address) ? new URL(address) : null
  // The text is not repeated: it may hold a password.
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.pathname !== '/') {
    const problem = /^socks/i.test(address) ? 'A SOCKS proxy is not supported.' : "That is not a proxy's address."
    throw new FedlensError('invalid-input', `${problem} Give an HTTP proxy, as in http://proxy.example.org:3128.`)
  }
  const isSecure = url.protocol === 'https:'
  const port = Number(url.port) || (isSecure ? 443 : 80)
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port, isSecure, login: loginOf(url) }
}
