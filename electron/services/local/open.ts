import type { Realm } from '../../../shared/app/realm.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'
import type { Endpoint } from '../../../shared/history/attempt.ts'
import { ownerOf, scopeOf, wayTo } from '../../diagnosis/local/ways.ts'
import type { Witness } from '../../diagnosis/local/witnesses.ts'
import { Network } from '../../net/network.ts'
import { proxyVariable } from '../../net/proxy.ts'
import type { Place } from '../../net/traffic.ts'
import { summonsOver } from '../../probe/summons.ts'
import { attemptStore } from '../../store/attempts.ts'
import { steadyClock } from '../app/clock.ts'
import type { Context } from '../app/context.ts'
import { homeserverPlaces } from './homeserver-places.ts'
import { Lookout, type LookoutOptions } from './lookout.ts'

/** A witness has this long for each step, whatever a server has. Three lost packets in a row fit. */
const WITNESS_SECONDS = 4

export interface OpenLookout {
  lookout: Lookout
  close: () => void
}

interface Purpose extends Partial<Pick<LookoutOptions, 'listLength' | 'isCorroborated'>> {
  /** The host that is being checked, which cannot be its own witness. */
  except?: string
}

/** The target of an SRV record is not stored, and the name before it need not have an address. */
function placeOf({ address, port, tlsName, via }: Endpoint): Place {
  return { host: via.endsWith('srv') ? address : tlsName, address, port, tlsName }
}

/** Inside this network, a homeserver may have a name that is not in DNS, and any server one that a chosen resolver lacks. */
function knownWitnesses(context: Context, realm: Realm, { dns }: Settings): Witness[] {
  const asWitness = (place: Place, mayBeUnknown: boolean) => ({
    ...place,
    isFresh: false,
    hasInsideName: mayBeUnknown && scopeOf(wayTo(place)) !== 'public',
  })
  const connected = [...context.use(homeserverPlaces).values()].filter((each) => each.realm === realm)
  const answered = context.use(attemptStore).lastAnswered(realm).map(placeOf)
  return [
    ...connected.map(({ place }) => asWitness(place, true)),
    ...answered.map((place) => asWitness(place, dns !== null)),
  ]
}

/** A lookout whose witnesses are servers that this user has already contacted, and nobody else. */
export function openLookout(
  context: Context,
  realm: Realm,
  settings: Settings,
  { listLength = null, isCorroborated = false, except }: Purpose = {},
): OpenLookout {
  const network = new Network({ ...settings, timeoutSeconds: WITNESS_SECONDS })
  const lookout = new Lookout({
    listLength,
    isCorroborated,
    clock: steadyClock,
    wallNow: () => Date.now(),
    summons: summonsOver(network),
    known: knownWitnesses(context, realm, settings).filter(
      ({ tlsName }) => !except || ownerOf(tlsName ?? '') !== ownerOf(except),
    ),
    timeoutMs: settings.timeoutSeconds * SECOND_MS,
    proxyVariable: settings.proxy === null ? proxyVariable() : null,
  })
  network.quirks = lookout.quirks
  return {
    lookout,
    close() {
      lookout.close()
      network.close()
    },
  }
}
