import { request } from 'node:http'
import { connect as connectTcp, isIP, type Socket } from 'node:net'
import { connect as connectTls } from 'node:tls'
import { codeOf } from '../../../shared/basics/errors.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { formatHostPort, type HostPort } from './connect-to.ts'
import { failure, type ConnectionFailure } from './failure.ts'
import type { Network } from './network.ts'
import type { HttpProxy } from './proxy.ts'

/** A TCP connection to the target, by way of the proxy. */
export function openTunnel(
  network: Network,
  proxy: HttpProxy,
  target: HostPort,
  timeoutMs: number,
): Promise<Socket | ConnectionFailure> {
  return new Promise((resolve) => {
    const [name, path] = [formatHostPort(proxy), formatHostPort(target)]
    const socket = network.track(dialProxy(proxy, network))
    const fail = (why: ConnectionFailure) => {
      clearTimeout(deadline)
      socket.destroy()
      resolve(why)
    }
    const unusable = (why: string) => failure('local.offline', `The proxy at ${name} cannot be used (${why}).`)
    const deadline = setTimeout(() => {
      const timedOut = failure('connect.timeout', `${path} did not answer the proxy in ${formatDuration(timeoutMs)}.`)
      fail(socket.connecting ? unusable('it does not answer') : timedOut)
    }, timeoutMs)

    const headers = { host: path, ...(proxy.login && { 'proxy-authorization': proxy.login }) }
    request({ method: 'CONNECT', path, headers, createConnection: () => socket })
      .on('connect', ({ statusCode = 0 }) => {
        clearTimeout(deadline)
        if (statusCode >= 200 && statusCode < 300) resolve(socket.on('error', () => socket.destroy()))
        else fail(refusalOf(statusCode, name, target))
      })
      .on('error', (error) => {
        const code = codeOf(error)
        fail(code === 'EMFILE' ? failure('local.out-of-sockets', 'This computer ran out of sockets.') : unusable(code))
      })
      .end()
  })
}

function dialProxy({ host, port, isSecure }: HttpProxy, { trust }: Network): Socket {
  if (!isSecure) return connectTcp({ host, port })
  return connectTls({ host, port, secureContext: trust.fullContext, servername: isIP(host) ? undefined : host })
}

function refusalOf(status: number, proxy: string, target: HostPort): ConnectionFailure {
  const hostPort = formatHostPort(target)
  if (status === 504) return failure('connect.timeout', `${hostPort} did not answer the proxy.`)
  // Proxies disagree about which of these means what, so none tells a closed port from a missing name.
  if (status >= 500 || status === 404)
    return failure('connect.refused', `The proxy could not reach ${hostPort} (${status}).`)
  if (status === 407)
    return failure(
      'local.proxy',
      `The proxy at ${proxy} requires a valid user name and password. Set the password in Settings or in FEDLENS_PROXY_PASSWORD.`,
    )
  return status === 403 && target.port !== 443
    ? failure('local.port-blocked', `The proxy at ${proxy} does not allow connections to port ${target.port}.`)
    : failure('local.proxy', `The proxy at ${proxy} refuses to connect to ${hostPort} (${status}).`)
}
