import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { withTimeout } from '../../../core/net/timeout.ts'
import type { MatrixNetwork } from '../../../core/probe/matrix-network.ts'
import { jsonString } from '../../../core/probe/responses.ts'
import { sendFederationRequest } from '../../../core/probe/send-federation-request.ts'
import { KEYS_PATH } from '../../../core/probe/server-keys.ts'
import type { ObservedServer } from '../../between/observations.ts'
import { endpointsUnlessPaused } from '../../between/observe/observe.ts'
import type { Account } from '../../homeserver/account.ts'
import { overNetwork, type RoomContext } from './context.ts'

/** A guessed name may lead to a port that drops every packet. */
const GUESS_TIMEOUT_MS = 10 * SECOND_MS

const USUAL_HOSTS = ['', 'matrix.', 'chat.', 'synapse.', 'im.']

/** `example.org` for `matrix.example.org:8448`. Any other first label may be another owner's, as on a hosting service. */
const domainOf = (server: string) =>
  parseServerName(server.toLowerCase())?.host.replace(/^(?:matrix|chat|synapse|im|element|www)\.(?=.+\..)/, '')

/** The same domain with each usual host, and with its port or none. */
function guessesFor(server: string): string[] {
  const name = parseServerName(server)
  if (!name || name.isIp) return []
  const ports = name.port === null ? [''] : [`:${name.port}`, '']
  return USUAL_HOSTS.flatMap((host) => ports.map((port) => `${host}${domainOf(server)}${port}`))
}

/**
 * The homeservers that someone may have meant by this name, each as it names itself. This computer tries the guesses,
 * so that the user's homeserver is sent only to servers that exist.
 */
export async function findSimilarServers({ account, request }: RoomContext, server: string): Promise<string[]> {
  const known = [account.serverName, ...request.reference.via].filter((name) => domainOf(name) === domainOf(server))
  const guesses = guessesFor(server).filter((name) => name !== server.toLowerCase())
  const responses = await overNetwork(account, (network) => {
    const fetches = [
      keysAtClientApi(account, network, server),
      ...guesses.map((guess) => sendFederationRequest(network, guess, { method: 'GET', path: KEYS_PATH })),
    ]
    return Promise.all(
      fetches.map((fetching) => withTimeout<{ json?: unknown } | null, null>(GUESS_TIMEOUT_MS, fetching, null)),
    )
  })
  return [...known, ...responses.map((response) => jsonString(response?.json, 'server_name'))]
}

/** A domain may send clients to a homeserver that has another name. */
async function keysAtClientApi({ context, realm }: Account, network: MatrixNetwork, server: string) {
  const name = parseServerName(server.toLowerCase())
  const endpoint = name && (await endpointsUnlessPaused(context, realm, context.settings(), network, name).client)
  return endpoint && endpoint.ask({ path: KEYS_PATH })
}

/** The names of the homeservers that a check found at this server's addresses, or beside them. */
export const namesAnsweringFor = ({ check }: ObservedServer): string[] => [
  ...check.endpoints.flatMap(({ keys }) => keys?.serverName ?? []),
  ...check.findings.flatMap(({ code, next }) =>
    code === 'keys.wrong-server-name' && next?.command === 'check' ? (next.server ?? []) : [],
  ),
]
