import { messageOf } from '../../../../shared/basics/errors.ts'
import { openNetwork } from '../../../core/app/networks.ts'
import { AdminError } from '../../../core/homeserver-api/admin-error.ts'
import { httpClient, type HttpClient } from '../../../core/homeserver-api/http-client.ts'
import type * as OAuth from '../../../core/homeserver-api/oauth.ts'
import type { AtHomeserver } from '../connection.ts'

/**
 * Runs OAuth requests. They go from this computer even where the homeserver is behind SSH: the user's browser has to
 * reach the same service. Most commands make none, and do not load the library.
 */
export async function withAuthorizationServer<Value>(
  { context, connection }: AtHomeserver,
  work: (oauth: typeof OAuth, http: HttpClient) => Promise<Value>,
): Promise<Value> {
  const oauth = await import('../../../core/homeserver-api/oauth.ts')
  const network = openNetwork(context, connection.settings())
  const send = httpClient(network)
  const http: HttpClient = (request) =>
    send(request).catch((error: unknown) => {
      throw new AdminError('unreachable', `The homeserver's sign-in service cannot be used. ${messageOf(error)}`)
    })
  return work(oauth, http).finally(() => network.close())
}
