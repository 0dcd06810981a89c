import { connect as connectTcp, isIP, type Socket } from 'node:net'
import { connect as connectTls } from 'node:tls'
import { request } from 'node:http'
import { codeOf, FedlensError } from '../../shared/basics/errors.ts'
import { formatDuration } from '../../shared/basics/time.ts'
import { formatHostPort, type HostPort } from './connect-to.ts'
import { failure, type Failure } from './failure.ts'
import type { Network } from './network.ts'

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

function refusalOf(status: number, proxy: string, target: HostPort): Failure {
  const place = formatHostPort(target)
  if (status === 504) return failure('connect.timeout', `${place} did not answer the proxy.`)
  // Proxies disagree about which of these means what, so none tells a closed port from a missing name.
  if (status >= 500 || status === 404)
    return failure('connect.refused', `The proxy could not reach ${place} (${status}).`)
  if (status === 407)
    return failure('local.proxy', `The proxy at ${proxy} wants a user name and password that it knows.`)
  return status === 403 && target.port !== 443
    ? failure('local.port-blocked', `The proxy at ${proxy} allows no connections to port ${target.port}.`)
    : failure('local.proxy', `The proxy at ${proxy} refuses to connect to ${place} (${status}).`)
}

function dialProxy({ host, port, isSecure }: Proxy, { trust }: Network): Socket {
  if (!isSecure) return connectTcp({ host, port })
  return connectTls({ host, port, secureContext: trust.widest, servername: isIP(host) ? undefined : host })
}

/** A TCP connection to the target, by way of the proxy. */
export function openTunnel(
  network: Network,
  proxy: Proxy,
  target: HostPort,
  timeoutMs: number,
): Promise<Socket | Failure> {
  return new Promise((resolve) => {
    const [name, path] = [formatHostPort(proxy), formatHostPort(target)]
    const socket = network.track(dialProxy(proxy, network))
    const fail = (why: Failure) => {
      clearTimeout(deadline)
      socket.destroy()
      resolve(why)
    }
    const unusable = (why: string) => failure('local.offline', `The proxy at ${name} cannot be used (${why}).`)
    const deadline = setTimeout(() => {
      const silence = failure('connect.timeout', `${path} did not answer the proxy in ${formatDuration(timeoutMs)}.`)
      fail(socket.connecting ? unusable('it does not answer') : silence)
    }, timeoutMs)

    const headers = { host: path, ...(proxy.login && { 'proxy-authorization': proxy.login }) }
    request({ method: 'CONNECT', path, headers, createConnection: () => socket })
      .on('connect', ({ statusCode = 0 }) => {
        if (statusCode < 200 || statusCode >= 300) return fail(refusalOf(statusCode, name, target))
        clearTimeout(deadline)
        resolve(socket.on('error', () => socket.destroy()))
      })
      .on('error', (error) => {
        const code = codeOf(error)
        fail(code === 'EMFILE' ? failure('local.out-of-sockets', 'This computer ran out of sockets.') : unusable(code))
      })
      .end()
  })
}
