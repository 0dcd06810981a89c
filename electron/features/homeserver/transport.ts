import { isDeepStrictEqual } from 'node:util'
import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import type { Context } from '../../core/app/context.ts'
import { openNetwork } from '../../core/app/networks.ts'
import { httpClient, type HttpClient } from '../../core/homeserver-api/http-client.ts'
import { SshTunnel, type TunnelOptions } from '../../core/homeserver-api/ssh/tunnel.ts'
import type { Network } from '../../core/net/network.ts'
import { homeserverEndpoints } from '../local-network/open.ts'

export type SshOptions = Pick<TunnelOptions, 'host' | 'tell'>

/** A network, and how many requests it has in flight. */
interface NetworkInUse {
  network: Network
  http: HttpClient
  requests: number
}

const networkPartOf = ({ dns, proxy, caFile, connectTo, timeoutSeconds }: Settings) => ({
  dns,
  proxy,
  caFile,
  connectTo,
  timeoutSeconds,
})

/** Carries requests to a homeserver, directly or through SSH, under network settings that may change. */
export class HomeserverTransport {
  readonly tunnel: SshTunnel | null
  readonly #context: Context
  readonly #realm: Realm
  readonly #open = new Set<NetworkInUse>()
  #settings: Settings
  #current: NetworkInUse

  constructor(context: Context, realm: Realm, settings: Settings, ssh: SshOptions | null) {
    this.#context = context
    this.#realm = realm
    this.#settings = settings
    const network = openNetwork(context, settings)
    this.tunnel = ssh && new SshTunnel({ ...ssh, timeoutMs: network.timeoutMs })
    this.#current = this.#use(network)
  }

  get settings(): Settings {
    return this.#settings
  }

  get isClosed(): boolean {
    return this.#current.network.isClosed
  }

  readonly http: HttpClient = (request) => {
    const used = this.#current
    used.requests++
    return used.http(request).finally(() => {
      used.requests--
      this.#closeIfUnused(used)
    })
  }

  /** Returns whether anything changed. A request in flight, which may be a reset, ends under the old settings. */
  applySettings(settings: Settings): boolean {
    if (isDeepStrictEqual(networkPartOf(settings), networkPartOf(this.#settings))) return false
    const previous = this.#current
    this.#current = this.#use(openNetwork(this.#context, settings))
    this.#settings = settings
    this.#closeIfUnused(previous)
    return true
  }

  close(): void {
    for (const used of this.#open) this.#close(used)
    this.tunnel?.close()
  }

  #use(network: Network): NetworkInUse {
    const { tunnel } = this
    // What answers at the far end of a tunnel is no control server for this computer's network.
    if (tunnel) {
      tunnel.timeoutMs = network.timeoutMs
      network.sshForward = (target) => tunnel.connect(target)
    } else {
      network.listener = {
        waiting: () => () => undefined,
        answered: (endpoint) => this.#context.use(homeserverEndpoints).set(network, { realm: this.#realm, endpoint }),
      }
    }
    const used = { network, http: tunnel?.withSshErrors(httpClient(network)) ?? httpClient(network), requests: 0 }
    this.#open.add(used)
    return used
  }

  #closeIfUnused(used: NetworkInUse): void {
    if (used !== this.#current && used.requests === 0) this.#close(used)
  }

  #close(used: NetworkInUse): void {
    used.network.close()
    this.#open.delete(used)
    this.#context.use(homeserverEndpoints).delete(used.network)
  }
}
