import type { AnsweringEndpoint } from '../../core/net/network.ts'
import { ownerOf, pathTo, scopeOf, type AddressScope, type NetworkPath, type PathScope } from './paths.ts'

/** A server that has answered before, and so can show whether this computer's own connection works. */
export interface ControlServer extends AnsweringEndpoint {
  /** It has answered during this sweep or check. Otherwise it comes from the history, and may be down by now. */
  isFresh: boolean
  /** Its name may exist only inside this network, so it cannot test the resolver. */
  hasInternalName?: boolean
}

/** Enough that none is probed often. */
const MAX_PER_PATH = 32
const WIDEST_FIRST: readonly AddressScope[] = ['public', 'private', 'loopback']

/** The resolver never sees localhost, or a name that only the proxy resolves. */
const canTestResolver = ({ host, address, hasInternalName }: ControlServer) =>
  host.includes('.') && host !== address && !host.endsWith('.localhost') && !hasInternalName

/** The control servers of each path, used in rotation. */
export class ControlServers {
  readonly #byPath = new Map<NetworkPath, (ControlServer & { owner: string })[]>()
  readonly #knownSince = new Map<PathScope, number>()

  add(control: ControlServer, at: number): void {
    const server = { ...control, owner: ownerOf(control.tlsName ?? control.host) }
    const paths: NetworkPath[] = canTestResolver(server) ? [pathTo(server), 'resolver'] : [pathTo(server)]
    for (const path of paths) {
      const others = this.#without(server, path)
      this.#byPath.set(path, server.isFresh ? [server, ...others].slice(0, MAX_PER_PATH) : [...others, server])
      if (!this.#knownSince.has(scopeOf(path))) this.#knownSince.set(scopeOf(path), at)
    }
  }

  remove(endpoint: AnsweringEndpoint, path = pathTo(endpoint)): void {
    this.#byPath.set(path, this.#without(endpoint, path))
  }

  /** For a server that is being checked again. If it has gone silent since, its lateness is no sign of congestion. */
  markStale(owner: string): void {
    for (const server of [...this.#byPath.values()].flat())
      if (server.isFresh && server.owner === owner) server.isFresh = false
  }

  has(path: NetworkPath): boolean {
    return this.#on(path).length > 0
  }

  get paths(): NetworkPath[] {
    return [...this.#byPath.keys()].filter((path) => this.has(path))
  }

  /** How many unrelated servers these paths have. */
  countOwners(paths = this.paths): number {
    return new Set(paths.flatMap((path) => this.#on(path)).map(({ owner }) => owner)).size
  }

  /** When the first control server in a scope became known. */
  knownSince(scope: PathScope): number {
    return this.#knownSince.get(scope) ?? Infinity
  }

  /** The scope whose failure means that this computer is offline. Null until there is a control server. */
  get widestScope(): AddressScope | null {
    return WIDEST_FIRST.find((scope) => this.#knownSince.has(scope)) ?? null
  }

  /** Another path over the same link: the one that has the most control servers. */
  neighbourOf(path: NetworkPath): NetworkPath | null {
    const scope = path === 'resolver' ? this.widestScope : scopeOf(path)
    const others = this.paths.filter((other) => other !== path && scopeOf(other) === scope)
    return others.sort((a, b) => this.#on(b).length - this.#on(a).length)[0] ?? null
  }

  /** The path itself if it has a control server, or else its neighbour. Null where its whole link has none. */
  nearest(path: NetworkPath): NetworkPath | null {
    return this.has(path) ? path : this.neighbourOf(path)
  }

  /** What to probe after failures on these paths. A resolver answers from its cache while the link is down, so a lookup needs both. */
  pathsToProbe(failed: readonly NetworkPath[]): NetworkPath[] {
    const link = failed.includes('resolver') ? this.neighbourOf('resolver') : null
    return [...new Set([link, ...failed.map((path) => this.nearest(path))])].filter((path) => path !== null)
  }

  /** The next servers in the rotation, fresh ones first. */
  next(path: NetworkPath, count: number): ControlServer[] {
    const all = this.#on(path).toSorted((a, b) => Number(b.isFresh) - Number(a.isFresh))
    this.#byPath.set(path, [...all.slice(1), ...all.slice(0, 1)])
    return all.slice(0, count)
  }

  #on(path: NetworkPath) {
    return this.#byPath.get(path) ?? []
  }

  #without({ host, address }: AnsweringEndpoint, path: NetworkPath) {
    return this.#on(path).filter((other) => other.host !== host || other.address !== address)
  }
}
