import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'

/** What the user has to open to sign in. */
export interface BrowserStep {
  url: string
  /** To be entered on that page. */
  code: string | null
  /**
   * Takes the address at which a browser on another computer ended, and says whether it is this sign-in's.
   * Null where the browser does not have to come back.
   */
  takeAddress: ((address: string) => boolean) | null
}

interface RedirectOptions {
  path: string
  /** Any program on this computer can send a request to the port. */
  isExpected: (url: URL) => boolean
  /** The page to open, given the address to come back to. */
  startUrl: (redirectUri: string) => string
  show: (step: BrowserStep) => void
  stop: AbortSignal
}

export const LOOPBACK = 'http://127.0.0.1'

/** Sends the user to a page, and resolves with the address that it redirects to (RFC 8252, section 7.3). */
export async function awaitRedirect({ path, isExpected, startUrl, show, stop }: RedirectOptions): Promise<URL> {
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const redirectUri = `${LOOPBACK}:${(server.address() as AddressInfo).port}${path}`
  try {
    return await new Promise<URL>((resolve, reject) => {
      stop.throwIfAborted()
      stop.addEventListener('abort', () => reject(stop.reason as Error))
      const expected = (address: string) => {
        const url = URL.canParse(address, redirectUri) ? new URL(address, redirectUri) : null
        return url?.pathname === path && isExpected(url) ? new URL(url.search, redirectUri) : null
      }
      server.on('request', (request, response) => {
        const url = expected(request.url ?? '')
        response.writeHead(url ? 200 : 404, { 'content-type': 'text/plain; charset=utf-8', connection: 'close' })
        if (url) response.on('close', () => resolve(url)).end('You can close this tab, and go back to Fedlens.')
        else response.end('This is not the sign-in that Fedlens is waiting for.')
      })
      function takeAddress(address: string): boolean {
        const url = expected(address.trim())
        if (url) resolve(url)
        return url !== null
      }
      show({ url: startUrl(redirectUri), code: null, takeAddress })
    })
  } finally {
    server.close().closeAllConnections()
  }
}
