// Sets attribution up for one sweep or check. Its control servers are servers that this user has already contacted.
import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Endpoint } from '../../../shared/history/attempt.ts'
import { steadyClock } from '../../core/app/clock.ts'
import type { Context } from '../../core/app/context.ts'
import { Network, type AnsweringEndpoint } from '../../core/net/network.ts'
import { proxyVariable } from '../../core/net/proxy.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { Attributor } from './attributor.ts'
import { controlClient } from './control-client.ts'
import type { ControlServer } from './control-servers.ts'
import { ownerOf, pathTo, scopeOf } from './paths.ts'

/** For each step of a control probe, whatever the user's timeout is. Three lost packets in a row fit. */
const CONTROL_TIMEOUT_SECONDS = 4

interface OpenAttributorOptions {
  /** How many servers the sweep has. A check leaves it out. */
  listLength?: number | null
  /** The user's homeserver cannot reach these servers either. */
  homeserverFailsToo?: boolean
  /** The host that is being checked, which cannot be its own control server. */
  except?: string
}

interface HomeserverEndpoint {
  realm: Realm
  endpoint: AnsweringEndpoint
}

/** Where each connected homeserver last answered, by the network that leads to it. */
export function homeserverEndpoints(): Map<Network, HomeserverEndpoint> {
  return new Map()
}

/** The target of an SRV record is not stored, and the name before it need not have an address. */
function endpointOf({ address, port, tlsName, via }: Endpoint): AnsweringEndpoint {
  return { host: via.endsWith('srv') ? address : tlsName, address, port, tlsName }
}

/** Inside this network, a homeserver may have a name that is not in DNS, and any server one that a chosen resolver lacks. */
function knownControls(context: Context, realm: Realm, { dns }: Settings): ControlServer[] {
  const asControl = (endpoint: AnsweringEndpoint, mayBeUnknown: boolean) => ({
    ...endpoint,
    isFresh: false,
    hasInternalName: mayBeUnknown && scopeOf(pathTo(endpoint)) !== 'public',
  })
  const connected = [...context.use(homeserverEndpoints).values()].filter((each) => each.realm === realm)
  const answered = context.use(attemptStore).lastAnswered(realm).map(endpointOf)
  return [
    ...connected.map(({ endpoint: place }) => asControl(place, true)),
    ...answered.map((endpoint) => asControl(endpoint, dns !== null)),
  ]
}

export function openAttributor(
  context: Context,
  realm: Realm,
  settings: Settings,
  { listLength = null, homeserverFailsToo = false, except }: OpenAttributorOptions = {},
): Attributor {
  const network = new Network({ ...settings, timeoutSeconds: CONTROL_TIMEOUT_SECONDS })
  const attributor = new Attributor({
    listLength,
    homeserverFailsToo,
    clock: steadyClock,
    wallNow: () => Date.now(),
    client: controlClient(network),
    knownControls: knownControls(context, realm, settings).filter(
      ({ tlsName }) => !except || ownerOf(tlsName ?? '') !== ownerOf(except),
    ),
    timeoutMs: settings.timeoutSeconds * SECOND_MS,
    proxyVariable: settings.proxy === null ? proxyVariable() : null,
  })
  network.workarounds = attributor.monitor.workarounds
  return attributor
}
