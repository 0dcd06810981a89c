import { isIP, type Socket } from 'node:net'
import type { SecureContext } from 'node:tls'
import { FedlensError } from '../../shared/basics/errors.ts'
import { parseServerName } from '../../shared/basics/server-name.ts'
import type { Settings } from '../../shared/app/settings.ts'
import { SECOND_MS } from '../../shared/basics/time.ts'
import type { Random } from '../backoff/policy.ts'
import { parseConnectRule, type ConnectRule } from './connect-to.ts'
import { Dns } from './dns.ts'
import { readHosts } from './hosts-file.ts'
import { secureContextFor } from './trust.ts'

export type NetworkSettings = Pick<Settings, 'dns' | 'caFile' | 'allowPrivate' | 'timeoutSeconds' | 'connectTo'>

export interface Surroundings {
  now?: () => number
  random?: Random
}

function checkedResolver(text: string): string {
  if (isIP(text) || parseServerName(text)?.isIp) return text
  throw new FedlensError(
    'invalid-input',
    `"${text}" is not a resolver's address. Write IP or IP:PORT, as in 192.0.2.53 or [::1]:5353.`,
  )
}

/** How one sweep or check reaches the world. Making it validates the settings; it holds nothing open while idle. */
export class Network {
  readonly dns: Dns
  readonly secureContext: SecureContext
  readonly allowPrivate: boolean
  readonly connectTo: readonly ConnectRule[]
  /** For one step. */
  readonly timeoutMs: number
  readonly now: () => number
  readonly random: Random
  readonly #sockets = new Set<Socket>()
  #isClosed = false

  constructor(settings: NetworkSettings, surroundings: Surroundings = {}) {
    this.timeoutMs = settings.timeoutSeconds * SECOND_MS
    // Choosing a resolver asks for its view, so the hosts file then stays out of it.
    this.dns =
      settings.dns === null
        ? new Dns(null, this.timeoutMs, readHosts())
        : new Dns(checkedResolver(settings.dns), this.timeoutMs, new Map())
    this.secureContext = secureContextFor(settings.caFile)
    this.allowPrivate = settings.allowPrivate
    this.connectTo = settings.connectTo.map(parseConnectRule)
    this.now = surroundings.now ?? (() => Date.now())
    this.random = surroundings.random ?? Math.random
  }

  get isClosed(): boolean {
    return this.#isClosed
  }

  track(socket: Socket): Socket {
    this.#sockets.add(socket)
    return socket.once('close', () => this.#sockets.delete(socket))
  }

  /** Ends everything in flight. What those attempts then return means nothing. */
  close(): void {
    this.#isClosed = true
    this.dns.close()
    for (const socket of this.#sockets) socket.destroy(new Error('cancelled'))
  }
}
