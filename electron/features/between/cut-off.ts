import { listOf } from '../../../shared/basics/text.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import { UNKNOWN_SIDE, blameAdmin } from '../../../shared/findings/finding.ts'
import type { Rule } from '../../../shared/findings/rule.ts'
import { sentences } from '../check/evidence.ts'
import { quoteBoth } from './evidence.ts'
import type { Leg, BothLegs, FoundOnLeg } from './legs.ts'
import type { Party } from './observe/observations.ts'
import { obstacleOn, type Obstacle } from './reasons.ts'
import { isInside, isShut } from './sight.ts'
import { AFTERWARDS } from './way-out-fixes.ts'

type Wording = Pick<FoundOnLeg, 'brief' | 'message' | 'advice' | 'snippets'>

export const addressesOf = ({ check }: Party) => [...new Set(check.endpoints.map(({ address }) => address))]

/** The addresses that a homeserver may end up at, and that this computer did not see working. */
const doubtfulAddresses = ({ check }: Party) =>
  check.endpoints
    .filter(({ status, tls }) => status === 'unknown' || (status === 'failed' && tls))
    .map((it) => it.address)

/** Why this computer's check may not stand for what the sender meets, so that the fault may be the receiver's. */
function doubtOn(leg: Leg): string | false {
  const { from, to } = leg
  const obstacle = obstacleOn(leg)
  if (to.usesSystemResolver && isInside(to) && addressesOf(from).length > 0 && !isInside(from))
    return `This computer sees ${to.name} from inside its network, and ${from.name} is outside it. Check ${to.name} through a public resolver first.`
  if (obstacle === 'blocked-address') return false
  if (!to.check.conclusive) return `This computer could not check ${to.name}, so the fault may be there.`
  const addresses = obstacle === 'dns' || obstacle === 'no-route' ? [] : doubtfulAddresses(to)
  return addresses.length > 0 && `${to.name} was not seen to work at ${listOf(addresses)}, so the fault may be there.`
}

/** A rule for a sender that does not get to a receiver whose way in works, because of one of these obstacles. */
export function wayOutRule(code: Code, obstacles: Obstacle[], word: (leg: Leg) => Wording): Rule<BothLegs, FoundOnLeg> {
  return {
    code,
    find({ leg, back }) {
      if (leg.outcome !== 'cut-off' || isShut(leg.to) || !obstacles.includes(obstacleOn(leg))) return null
      const [wording, doubt] = [word(leg), doubtOn(leg)]
      return {
        ...wording,
        severity: 'error',
        blame: doubt ? UNKNOWN_SIDE : blameAdmin(leg.from.name),
        message: sentences(wording.message, doubt),
        evidence: quoteBoth(leg, back),
        delay: AFTERWARDS,
      }
    },
  }
}
