import { blameAdmin } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { quoteLeg } from '../evidence.ts'
import { listOwnerOn, type BothLegs, type FoundOnLeg } from '../legs.ts'
import { allowListFix } from '../way-out-fixes.ts'

export const ALLOW_LIST: Rule<BothLegs, FoundOnLeg> = {
  code: 'federation.allow-list',
  find({ leg }) {
    const owner = listOwnerOn(leg)
    if (!owner) return null
    const other = owner === leg.from ? leg.to : leg.from
    return {
      severity: 'error',
      blame: blameAdmin(owner.name),
      brief: `${other.name} is not on the allow-list of ${owner.name}`,
      message: `${owner.name} federates only with the servers on its allow-list, and ${other.name} is not one of them.`,
      evidence: quoteLeg(leg),
      ...allowListFix(owner.name, [other.name]),
    }
  },
}
