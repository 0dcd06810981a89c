import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import type { Command } from 'commander'
import { DEFAULT_SETTINGS } from '../../../shared/app/settings.ts'
import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import type { Context } from '../../core/app/context.ts'
import { openNetwork } from '../../core/app/networks.ts'
import { print, printJson, tell } from '../output.ts'
import { withContext } from '../run.ts'
import { interrupted } from '../stop.ts'
import { httpApp } from './app.ts'
import { testerRoutes } from './tester-api.ts'

export interface ServeFlags {
  port?: number
  testerApi?: boolean
}

async function listen(
  context: Context,
  { port = 0, testerApi }: ServeFlags,
): Promise<{ url: string; port: number; token: string }> {
  const token = randomBytes(24).toString('base64url')
  const server = createServer()
  const boundPort = () => (server.address() as AddressInfo).port
  const open = testerApi ? testerRoutes(context) : undefined
  const respond = getRequestListener(httpApp(context, { token, port: boundPort, open }).fetch)
  server.on('request', (request, response) => void respond(request, response))

  await once(server.listen(port, '127.0.0.1'), 'listening').catch((error: unknown) => {
    const reason = codeOf(error) === 'EADDRINUSE' ? 'it is in use' : messageOf(error)
    throw new FedlensError('failed', `Cannot listen on port ${port}: ${reason}. Choose another with --port.`)
  })
  context.onClose(() => server.close().closeAllConnections())
  return { url: `http://127.0.0.1:${boundPort()}/?token=${token}`, port: boundPort(), token }
}

/** Serves the interface on loopback until Ctrl-C. */
export function serve(command: Command, flags: ServeFlags): Promise<void> {
  return withContext(
    command,
    async (context, { json }) => {
      // A wrong flag is better met now than at the first click. Stored settings can still be mended on the Settings screen.
      openNetwork(context, { ...DEFAULT_SETTINGS, ...context.flags })
      const stopped = interrupted()
      const address = await listen(context, flags)
      if (json) printJson(address, 0)
      else print(address.url)
      tell('Open that link in a browser. Press Ctrl-C to stop.')
      await stopped
    },
    { useStoredSettings: true },
  )
}
