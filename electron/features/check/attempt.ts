import { formatDuration } from '../../../shared/basics/time.ts'
import type { CheckStep } from '../../../shared/check/result.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import type { Attempt, AttemptOutcome, Step } from '../../../shared/history/attempt.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import { nextSchedule, resultOfRefusal, type BackoffInputs, type BackoffResult } from '../../core/backoff/schedule.ts'
import { statedWait, weaveBackoffMs, type StatedWait } from '../../core/backoff/stated-wait.ts'
import type { HttpResponse } from '../../core/net/http.ts'
import { responseOf, softwareAt } from '../../core/probe/endpoint-responses.ts'
import type { Observations, SeenEndpoint } from '../../core/probe/observations.ts'
import type { Diagnosis } from './diagnose.ts'
import { addressOf } from './evidence.ts'
import type { CheckFacts } from './rule.ts'
import { judgeSteps } from './steps.ts'

/** Whether messages get through, for the backoff engine. Null where this computer's view cannot tell. */
export function resultOf(seen: Observations, { found: [root], harms, isConclusive }: Diagnosis): BackoffResult | null {
  if (!isConclusive) return null
  const hasFailed = harms.some(({ stopsTransactions }) => stopsTransactions)
  const pause = longestWait(seen, hasFailed)?.wait
  const waits = { floorMs: weaveFloorMs(seen), ...(pause && { pause }) }
  if (!hasFailed) return { kind: 'success', ...waits }
  return { ...(root?.response ? resultOfRefusal(root.response, seen.finishedAt) : { kind: 'failure' }), ...waits }
}

/** A check never grows a schedule, and a pass clears one. Only a wait that the server states is added. */
export function scheduleAfterCheck(
  previous: Schedule | null,
  hasPassed: boolean,
  seen: Observations,
  circumstances: BackoffInputs,
): Schedule | null {
  const [wait, floorMs] = [longestWait(seen, !hasPassed)?.wait, weaveFloorMs(seen)]
  const result: BackoffResult = wait ? { kind: 'stated-wait', wait, floorMs } : { kind: 'success', floorMs }
  const pause = nextSchedule(null, result, circumstances).schedule

  if (hasPassed) return pause && { ...pause, failures: 0, failingSince: null }
  if (!previous || !pause) return pause ?? previous
  return {
    ...previous,
    statedUntil: pause.statedUntil,
    nextAttemptAt: Math.max(previous.nextAttemptAt, pause.nextAttemptAt),
  }
}

/** The endpoint that an attempt's one line is about: where the root cause is, or else where a homeserver ends up. */
export function shownEndpoint(
  { destination }: Observations,
  { found, prospects }: Diagnosis,
): SeenEndpoint | undefined {
  const places = found[0]?.finding.severity === 'error' ? found[0].places : []
  const { endpoints } = destination
  const choices = [...prospects.chosen, ...endpoints]
  return choices.find((endpoint) => places.includes(addressOf(endpoint))) ?? choices[0]
}

/** An attempt has no step for the keys, which tell who answers as the version does, nor for the routes. */
const STEP_NAMES: Partial<Record<CheckStep['name'], Step['name']>> = { keys: 'version', proxy: 'send' }

/** An attempt shows what happened to each step, and marks the cause's step besides. */
function stepsOf(seen: CheckFacts, diagnosis: Diagnosis, shown: SeenEndpoint | undefined, hasFailed: boolean): Step[] {
  const judged = hasFailed ? judgeSteps(seen, { ...diagnosis, found: diagnosis.found.slice(0, 1) }) : []
  const others =
    seen.depth === 'quick' ? [] : seen.destination.endpoints.filter((each) => each !== shown).map(addressOf)
  return seen.steps.flatMap((step, index) => {
    const isCause = judged[index]?.status === 'failed'
    const { name, subject, status, startedAt, finishedAt, detail } = (isCause && judged[index]) || step
    if (name === 'elsewhere' || others.includes(subject) || (name in STEP_NAMES && !isCause)) return []
    if (status !== 'ok' && status !== 'absent' && status !== 'failed') return []
    return { name: STEP_NAMES[name] ?? (name as Step['name']), startedAt, finishedAt, status, detail }
  })
}

function outcomeOf(cause: Finding | undefined, result: BackoffResult | null): AttemptOutcome {
  if (!result) return 'not-tried'
  if (!cause) return 'reachable'
  return cause.code === 'http.rate-limited' || result.kind === 'stated-wait' ? 'throttled' : 'unreachable'
}

/** An examination as one line of the server's history. `hasFailed` is by the measure of whoever made it. */
export function attemptOf(
  seen: CheckFacts,
  diagnosis: Diagnosis,
  startedAt: number,
  hasFailed: boolean,
): Omit<Attempt, 'retry'> {
  const cause = hasFailed ? diagnosis.found[0]?.finding : undefined
  const shown = shownEndpoint(seen, diagnosis)
  const success = seen.signer ? 'Accepts our signed transaction.' : 'Answers as a homeserver.'
  return {
    server: seen.server.name,
    startedAt,
    finishedAt: seen.finishedAt,
    outcome: outcomeOf(cause, resultOf(seen, diagnosis)),
    cause: cause?.code ?? null,
    detail: cause ? [cause.message, ...noteOnOtherWait(seen, diagnosis)].join(' ') : success,
    endpoint: shown
      ? { address: shown.address, port: shown.port, host: shown.host, tlsName: shown.tlsName, via: shown.via }
      : null,
    software: seen.destination.endpoints.map(softwareAt).find(Boolean) ?? null,
    steps: stepsOf(seen, diagnosis, shown, hasFailed),
  }
}

interface LabelledResponse {
  /** The request, and where it went. */
  subject: string
  response: HttpResponse
}

/** Behind a refused certificate anybody may be answering, such as a captive portal, so those answers are left out. */
function answersIn({ destination, alternatives }: Observations): LabelledResponse[] {
  const endpoints = [destination, ...alternatives].flatMap((each) => each.endpoints)
  return endpoints
    .filter(({ certificate }) => certificate !== null)
    .flatMap((endpoint) =>
      Object.values(endpoint.exchanges).flatMap((exchange) => {
        const response = responseOf(exchange)
        return response ? { subject: `${exchange.request} at ${addressOf(endpoint)}`, response } : []
      }),
    )
}

/** The longest `X-Weave-Backoff` of any answer. */
const weaveFloorMs = (seen: Observations) =>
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
