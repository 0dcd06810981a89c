import { formatDuration } from '../../../shared/basics/time.ts'
import { statedWait, weaveBackoffMs, type StatedWait } from '../../core/backoff/stated-wait.ts'
import type { Response } from '../../core/net/http.ts'
import { responseOf } from '../../core/probe/heard.ts'
import type { Observations } from '../../core/probe/observations.ts'
import type { Diagnosis } from './diagnose.ts'
import { addressOf } from './evidence.ts'

interface Answered {
  /** The request, and where it went. */
  subject: string
  response: Response
}

/** Behind a refused certificate anybody may be answering, such as a captive portal, so those answers are left out. */
function answersIn({ destination, alternatives }: Observations): Answered[] {
  const endpoints = [destination, ...alternatives].flatMap((each) => each.endpoints)
  return endpoints
    .filter(({ certificate }) => certificate !== null)
    .flatMap((endpoint) =>
      Object.values(endpoint.asked).flatMap((exchange) => {
        const response = responseOf(exchange)
        return response ? { subject: `${exchange.request} at ${addressOf(endpoint)}`, response } : []
      }),
    )
}

/** The longest `X-Weave-Backoff` of any answer. */
export const weaveFloorMs = (seen: Observations) =>
  Math.max(0, ...answersIn(seen).map(({ response }) => weaveBackoffMs(response.headers)))

/** The longest wait that any answer states. The web site's counts only where the homeserver was not reached. */
export function longestWait(seen: Observations, hasFailed: boolean): { subject: string; wait: StatedWait } | undefined {
  const web = seen.wellKnown.flatMap(({ response }) => (response ? { subject: '.well-known', response } : []))
  return [...answersIn(seen), ...(hasFailed ? web : [])]
    .flatMap(({ subject, response }) => {
      const wait = statedWait(response, seen.finishedAt)
      return wait ? { subject, wait } : []
    })
    .sort((a, b) => b.wait.ms - a.wait.ms)[0]
}

/** Names the request that a failure's wait comes from, where that is not the one that shows the root cause. */
export function noteOnOtherWait(seen: Observations, { found: [root] }: Diagnosis): string[] {
  const longest = longestWait(seen, true)
  const ownMs = (root?.response && statedWait(root.response, seen.finishedAt)?.ms) ?? 0
  if (!longest || longest.wait.ms <= ownMs) return []
  return [`The answer to ${longest.subject} asks for a wait of ${formatDuration(longest.wait.ms)}.`]
}
