import { isIP, type Socket } from 'node:net'
import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Random } from '../backoff/policy.ts'
import { parseConnectRule, type ConnectRule, type HostPort } from './connect-to.ts'
import { Dns } from './dns.ts'
import { readHosts } from './hosts-file.ts'
import { parseProxy, type Proxy } from './proxy.ts'
import { Workarounds, type TrafficListener } from './traffic.ts'
import { trustFor, type Trust } from './trust.ts'

export type NetworkSettings = Pick<Settings, 'dns' | 'caFile' | 'allowPrivate' | 'timeoutSeconds' | 'connectTo'> &
  Partial<Pick<Settings, 'proxy'>>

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
  readonly trust: Trust
  readonly proxy: Proxy | null
  readonly allowPrivate: boolean
  readonly connectTo: readonly ConnectRule[]
  /** For one step. */
  readonly timeoutMs: number
  readonly now: () => number
  readonly random: Random
  listener: TrafficListener | null = null
  workarounds = new Workarounds()
  /** Opens every connection from another computer, which also looks up the names. It outranks the proxy. */
  carrier: ((target: HostPort) => Promise<Socket>) | null = null
  readonly #sockets = new Set<Socket>()
  #isClosed = false

  constructor(settings: NetworkSettings, surroundings: Surroundings = {}) {
    this.timeoutMs = settings.timeoutSeconds * SECOND_MS
    this.proxy = typeof settings.proxy === 'string' ? parseProxy(settings.proxy) : null
    this.dns = new Dns({
      server: settings.dns === null ? null : checkedResolver(settings.dns),
      timeoutMs: this.timeoutMs,
      // Choosing a resolver asks for its view, so the hosts file then stays out of it.
      hosts: settings.dns === null ? readHosts() : new Map(),
      isOptional: this.proxy !== null,
      onWait: () => (this.proxy ? undefined : this.listener?.waiting('lookup', null)),
    })
    this.trust = trustFor(settings.caFile)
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
