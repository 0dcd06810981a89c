import type { Rule } from '../../../../shared/findings/rule.ts'
import type { BothLegs, FoundOnLeg } from '../legs.ts'
import { ALLOW_LIST } from './allow-list.ts'
import { OTHER_INSTALLATION } from './other-installation.ts'
import { REFUSAL_RULES } from './refusals.ts'
import { SENDER_RULES } from './sender.ts'
import { UNREACHABLE } from './unreachable.ts'
import { WAY_OUT_RULES } from './way-out.ts'

/** Causes come before their consequences. What the checks found on the way in stands between the two lists. */
export const FIRST_RULES: Rule<BothLegs, FoundOnLeg>[] = [ALLOW_LIST, OTHER_INSTALLATION]
export const LATER_RULES: Rule<BothLegs, FoundOnLeg>[] = [
  ...WAY_OUT_RULES,
  UNREACHABLE,
  ...REFUSAL_RULES,
  ...SENDER_RULES,
]
