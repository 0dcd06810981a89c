import { checks } from './001/checks.ts'
import { core } from './001/core.ts'
import { homeservers } from './001/homeservers.ts'
import { watch } from './001/watch.ts'
import { deep } from './002-deep.ts'
import { pairs } from './003-pairs.ts'
import { network } from './004-network.ts'
import { timeline } from './005-timeline.ts'
import { alerts } from './006-alerts.ts'
import { stopsAndNotices } from './007-stops-and-notices.ts'
import { findings } from './008-findings.ts'
import { lastCause } from './009-last-cause.ts'
import { requests } from './010-requests.ts'
import { reliableWatch } from './011-reliable-watch.ts'

/** Entry n takes a database from `user_version` n to n + 1. A released entry never changes: append one. */
export const MIGRATIONS: readonly string[] = [
  core + checks + homeservers + watch,
  deep,
  pairs,
  network,
  timeline,
  alerts,
  stopsAndNotices,
  findings,
  lastCause,
  requests,
  reliableWatch,
]
