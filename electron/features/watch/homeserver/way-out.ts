import { groupsOf } from '../../../../shared/basics/groups.ts'
import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { hasTrait } from '../../../../shared/findings/codes.ts'
import { withheldIn, type Reach } from '../../../../shared/homeserver/reach.ts'
import { isFailing } from '../../../../shared/homeserver/state.ts'
import type { Destination } from '../../../../shared/homeserver/types.ts'
import type { WayOut } from '../../../../shared/watch/homeserver.ts'

const ASKED = 5
const ASKED_AGAIN = 8
/** Of those that were delivered to last. */
const LATELY = 50
/** So many failing at once are no longer taken for each one's own outage. */
const MANY = 3

/** The rest are refusals by one server's allow-list, proxy or firewall, which the request did get to. */
export const mayBeOwnFault = ({ status, cause }: Reach) =>
  status === 'broken' && hasTrait(cause, 'may-be-senders-fault')

/** A connection that is kept open hides a dead resolver, so the choice is spread beyond the busiest. */
function spread(servers: readonly string[]): string[] {
  const step = Math.max(1, Math.floor(servers.length / ASKED))
  return servers.filter((_, index) => index % step === 0)
}

/** Those that the homeserver has delivered to, and has not seen fail since. Some may have died unnoticed. */
const delivered = (destinations: readonly Destination[]) =>
  destinations
    .filter((one) => one.position !== null && !isFailing(one))
    .sort((a, b) => (b.position ?? 0) - (a.position ?? 0))
    .map(({ server }) => server)

const latestToFail = (destinations: readonly Destination[]) =>
  destinations
    .filter(isFailing)
    .sort((a, b) => (b.failingSince ?? 0) - (a.failingSince ?? 0))
    .map(({ server }) => server)

/**
 * The few servers to ask a homeserver about: `first` its working destinations, and `second`, if it reaches none of those,
 * the ones that are likeliest to be alive.
 */
export function whomToAsk(
  own: string,
  destinations: readonly Destination[],
  { watched, reachedBefore }: { watched: readonly string[]; reachedBefore: readonly string[] },
): { first: string[]; second: string[] } {
  const others = (...lists: (readonly string[])[]) =>
    [...new Set(lists.flatMap((list) => list.slice(0, LATELY)))].filter(
      (name) => name.toLowerCase() !== own.toLowerCase() && parseServerName(name),
    )
  const failing = latestToFail(destinations)
  const neverFailed = destinations.filter((one) => !isFailing(one)).map(({ server }) => server)
  const first = others(spread(delivered(destinations).slice(0, LATELY)), watched, neverFailed, failing).slice(0, ASKED)
  const rest = others(reachedBefore.slice(0, MANY), watched.slice(0, MANY), failing)
  return { first, second: rest.filter((name) => !first.includes(name)).slice(0, ASKED_AGAIN) }
}

export interface WayOutSeen {
  reaches: readonly Reach[]
  /** Of those that the homeserver failed at, the ones that answer this computer. */
  answering: ReadonlySet<string>
  /** Those that it has reached since the watch began. */
  reachedBefore: ReadonlySet<string>
  /** Those that it was backing off from already, perhaps for a reason of their own. */
  failing: ReadonlySet<string>
}

/** A server that is down says nothing of the homeserver, so a failure counts only against a control. */
export function judgeWayOut({ reaches, answering, reachedBefore, failing }: WayOutSeen): WayOut {
  const reached = reaches.filter(({ status }) => status === 'ok').map(({ server }) => server)
  const failures = reaches.filter(mayBeOwnFault).sort((a, b) => a.server.localeCompare(b.server))
  const controlled = failures.filter(({ server }) => answering.has(server))
  const sudden = failures.filter(({ server }) => reachedBefore.has(server))
  const unexpected = controlled.filter(({ server }) => !failing.has(server))

  function broken(failed: readonly Reach[], answerHere: boolean): WayOut {
    const commonest = groupsOf(failed, ({ cause }) => cause)[0]?.[1][0]
    const { cause = null, detail = '' } = commonest ?? {}
    return { status: 'broken', reached, failed: failed.map(({ server }) => server), answerHere, cause, detail }
  }

  if (reached.length === 0 && controlled.length > 0) return broken(controlled, true)
  // A success among many failures is a connection that was still open.
  if (unexpected.length >= MANY) return broken(controlled, true)
  // A watch that runs beside the homeserver is cut off with it.
  if (reached.length === 0 && sudden.length >= MANY) return broken(sudden, false)
  const status = reached.length > 0 ? 'ok' : 'unknown'
  const detail = (status === 'unknown' && withheldIn(reaches)) || ''
  return { status, reached: reached.sort(), failed: [], answerHere: false, cause: null, detail }
}
