import { isIPv6, type Socket } from 'node:net'
import { formatDuration } from '../../../shared/basics/time.ts'
import { dial } from './dial.ts'
import { failure, isLocal, type Failure } from './failure.ts'
import type { Network } from './network.ts'
import type { Route } from './routes.ts'
import { placeOf, tcpFailure } from './socket-failures.ts'

/** RFC 8305 §5: the head start that each address has on the next. */
const STAGGER_MS = 250

export type Raced = { kind: 'connected'; socket: Socket; route: Route } | (Failure & { route: Route | null })

/** `error` is null for one that stayed silent. */
interface Loss {
  route: Route
  error: Error | null
}

async function mostTelling(losses: readonly Loss[], timeoutMs: number): Promise<Raced> {
  const silence = (route: Route) =>
    failure('connect.timeout', `${placeOf(route)} did not answer in ${formatDuration(timeoutMs)}.`)
  const failures = await Promise.all(
    losses.map(async ({ route, error }) => ({ ...(error ? await tcpFailure(error, route) : silence(route)), route })),
  )
  const remote = failures.filter(({ cause }) => !isLocal(cause))
  // An address that we could not try may be the one that works, but lacking IPv6 excuses no IPv4 failure.
  return (
    failures.find(({ cause }) => cause === 'local.out-of-sockets') ??
    remote.find(({ route }) => !isIPv6(route.address)) ??
    failures.find(({ cause }) => cause === 'local.offline') ??
    remote[0] ??
    failures[0] ?? { ...failure('local.offline', 'The attempt was cancelled.'), route: null }
  )
}

/** Opens TCP to the first of the routes that answers, IPv6 and IPv4 side by side. */
export function race(
  network: Network,
  routes: readonly Route[],
  tlsName: string | null,
  timeoutMs: number,
): Promise<Raced> {
  return new Promise((resolve) => {
    const waiting = [...routes]
    const dialling = new Map<Socket, Route>()
    const losses: Loss[] = []
    let stagger: NodeJS.Timeout | undefined
    let settled = false

    const deadline = setTimeout(() => {
      losses.unshift(...Array.from(dialling.values(), (route) => ({ route, error: null })))
      settle(mostTelling(losses, timeoutMs))
    }, timeoutMs)

    function settle(raced: Raced | Promise<Raced>): void {
      settled = true
      clearTimeout(deadline)
      clearTimeout(stagger)
      for (const loser of dialling.keys()) loser.destroy()
      resolve(raced)
    }

    function dialNext(): void {
      clearTimeout(stagger)
      const route = network.isClosed ? undefined : waiting.shift()
      if (!route) {
        if (dialling.size === 0) settle(mostTelling(losses, timeoutMs))
        return
      }
      const socket = dial(network, route.dial, tlsName)
      dialling.set(socket, route)
      socket.once('connect', () => {
        dialling.delete(socket)
        settle({ kind: 'connected', socket, route })
      })
      socket.on('error', (error) => {
        if (settled || !dialling.delete(socket)) return
        losses.push({ route, error })
        dialNext()
      })
      if (waiting.length > 0) stagger = setTimeout(dialNext, STAGGER_MS)
    }

    dialNext()
  })
}
