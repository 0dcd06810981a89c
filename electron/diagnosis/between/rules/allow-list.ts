import { quoteLeg } from '../evidence.ts'
import { listOwnerOn } from '../legs.ts'
import type { PairRule } from '../rule.ts'
import { allowListFix } from '../way-out-fixes.ts'

export const ALLOW_LIST: PairRule = {
  code: 'federation.allow-list',
  title: 'An allow-list leaves one out',
  stage: 'send',
  severities: ['error'],
  meaning: "Either side's federation_domain_whitelist leaves the other out. That stops both directions.",
  fix: 'Add the other server to the list, or remove the list.',
  find(leg) {
    const owner = listOwnerOn(leg)
    if (!owner) return null
    const other = owner === leg.from ? leg.to : leg.from
    return {
      severity: 'error',
      side: owner.name,
      brief: `${other.name} is not on the allow-list of ${owner.name}`,
      message: `${owner.name} federates only with the servers on its allow-list, and ${other.name} is not one of them.`,
      evidence: quoteLeg(leg),
      ...allowListFix(owner.name, [other.name]),
    }
  },
}
