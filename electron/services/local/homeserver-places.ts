import type { Realm } from '../../../shared/app/realm.ts'
import type { Network } from '../../net/network.ts'
import type { Place } from '../../net/traffic.ts'

/** Where each connected homeserver last answered, by the network that leads to it. */
export function homeserverPlaces(): Map<Network, { realm: Realm; place: Place }> {
  return new Map()
}
