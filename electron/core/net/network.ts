import { isIP, type Socket } from 'node:net'
import type { Settings } from '../../../shared/app/settings.ts'
import { FedlensError } from '../../../shared/basics/errors.ts'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Random } from '../backoff/policy.ts'
import type { ParsedResponse } from '../backoff/stated-wait.ts'
import { parseConnectRule, type ConnectRule, type HostPort } from './connect-to.ts'
import { Dns, readHosts } from './dns.ts'
import { parseProxy, type HttpProxy } from './proxy.ts'
import { trustFor, type Trust } from './trust.ts'

export type NetworkSettings = Pick<Settings, 'dns' | 'caFile' | 'allowPrivate' | 'timeoutSeconds' | 'connectTo'> &
  Partial<Pick<Settings, 'proxy'>>

export interface NetworkOptions {
  now?: () => number
  random?: Random
}

/** The DNS, trust and proxy settings and the sockets of one sweep or check. The constructor validates the settings. */
export class Network {
  readonly dns: Dns
  readonly trust: Trust
  readonly proxy: HttpProxy | null
  readonly allowPrivate: boolean
  readonly connectTo: readonly ConnectRule[]
  /** For one step. */
  readonly timeoutMs: number
  readonly now: () => number
  readonly random: Random
  listener: TrafficListener | null = null
  workarounds = new Workarounds()
  /** Opens every connection from another computer, which also looks up the names. It outranks the proxy. */
  sshForward: ((target: HostPort) => Promise<Socket>) | null = null
  readonly #sockets = new Set<Socket>()
  #isClosed = false

  constructor(settings: NetworkSettings, options: NetworkOptions = {}) {
    this.timeoutMs = settings.timeoutSeconds * SECOND_MS
    this.proxy = typeof settings.proxy === 'string' ? parseProxy(settings.proxy) : null
    this.dns = new Dns({
      server: settings.dns === null ? null : checkedResolver(settings.dns),
      timeoutMs: this.timeoutMs,
      // A user who chooses a resolver wants its answers, so the hosts file is then ignored.
      hosts: settings.dns === null ? readHosts() : new Map(),
      isOptional: this.proxy !== null,
      onWait: () => (this.proxy ? undefined : this.listener?.waiting('lookup', null)),
    })
    this.trust = trustFor(settings.caFile)
    this.allowPrivate = settings.allowPrivate
    this.connectTo = settings.connectTo.map(parseConnectRule)
    this.now = options.now ?? (() => Date.now())
    this.random = options.random ?? Math.random
  }

  get isClosed(): boolean {
    return this.#isClosed
  }

  track(socket: Socket): Socket {
    this.#sockets.add(socket)
    return socket.once('close', () => this.#sockets.delete(socket))
  }

  /** Cancels everything in flight. Ignore what those attempts then return. */
  close(): void {
    this.#isClosed = true
    this.dns.close()
    for (const socket of this.#sockets) socket.destroy(new Error('cancelled'))
  }
}

export interface AnsweringEndpoint {
  /** The name that was asked for, or the IP literal. */
  host: string
  address: string
  port: number
  /** Null for plain HTTP. */
  tlsName: string | null
}

export type AddressAndPort = Pick<AnsweringEndpoint, 'address' | 'port'>

/** What a wait is for. A handshake is TCP's and TLS's together. */
export type WaitKind = 'lookup' | 'handshake' | 'response'

/** Observes a network's waits and responses, which show the state of this computer's own connection. */
export interface TrafficListener {
  /** Returns the function that ends the wait. A lookup has no target. */
  waiting(what: WaitKind, target: AddressAndPort | null): (isAnswered: boolean) => void
  /** A response over a connection whose certificate, if it has one, was accepted. */
  answered(endpoint: AnsweringEndpoint, response: ParsedResponse, handshakeMs: number): void
}

/** Known faults of this computer's network, which later connections work around. */
export class Workarounds {
  /** The addresses that the resolver returns for names that do not exist. */
  readonly nxdomainRedirects = new Set<string>()
  /** There is a route, but nothing comes back over it. */
  isIpv6Broken = false
}

function checkedResolver(text: string): string {
  if (isIP(text) || parseServerName(text)?.isIp) return text
  throw new FedlensError(
    'invalid-input',
    `"${text}" is not a resolver's address. Write IP or IP:PORT, as in 192.0.2.53 or [::1]:5353.`,
  )
}
