import { BARRIER_RULES } from './barriers.ts'
import { UPKEEP_RULES } from './upkeep.ts'
import { WAY_RULES } from './ways.ts'

export const ROOM_RULES = [...WAY_RULES, ...BARRIER_RULES, ...UPKEEP_RULES]
