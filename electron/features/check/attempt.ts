import { formatDuration } from '../../../shared/basics/time.ts'
import type { CheckStep } from '../../../shared/check/result.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import type { Attempt, AttemptOutcome, Step } from '../../../shared/history/attempt.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import {
  nextSchedule,
  resultOfRefusal,
  withOnlyStatedWait,
  type BackoffInputs,
  type BackoffResult,
} from '../../core/backoff/schedule.ts'
import { statedWait, weaveBackoffMs, type StatedWait } from '../../core/backoff/stated-wait.ts'
import type { HttpResponse } from '../../core/net/http.ts'
import { responseOf, softwareAt } from '../../core/probe/endpoint-responses.ts'
import type { Observations, SeenEndpoint } from '../../core/probe/observations.ts'
import { failuresBehind, type AttemptFailures } from '../local-network/failures.ts'
import type { Diagnosis } from './diagnose.ts'
import { addressOf } from './evidence.ts'
import type { CheckFacts } from './rule.ts'
import { stepsWithFindings } from './steps.ts'

/** The entry for the server's history. `hasFailed` says that messages do not get through. */
export function attemptOf(
  seen: CheckFacts,
  diagnosis: Diagnosis,
  startedAt: number,
  hasFailed: boolean,
): Omit<Attempt, 'retry'> {
  const cause = hasFailed ? diagnosis.found[0]?.finding : undefined
  const shown = shownEndpoint(seen, diagnosis)
  const success = seen.signer ? 'Accepts a signed transaction.' : 'Answers as a homeserver.'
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

/** Whether messages get through, for the backoff engine. Null if the diagnosis is inconclusive. */
export function resultOf(
  seen: Observations,
  { found: [root], impacts, isConclusive }: Diagnosis,
): BackoffResult | null {
  if (!isConclusive) return null
  const hasFailed = impacts.some(({ stopsTransactions }) => stopsTransactions)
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
  return withOnlyStatedWait(previous, pause)
}

/** The endpoint that an attempt shows: the one with the root cause, or else the one that a homeserver would use. */
export function shownEndpoint(
  { destination }: Observations,
  { found, selection }: Diagnosis,
): SeenEndpoint | undefined {
  const addresses = found[0]?.finding.severity === 'error' ? found[0].addresses : []
  const { endpoints } = destination
  const choices = [...selection.chosen, ...endpoints]
  return choices.find((endpoint) => addresses.includes(addressOf(endpoint))) ?? choices[0]
}

/** An attempt has no step for the keys or the routes. A fault there is shown at the nearest step that it has. */
const STEP_NAMES: Partial<Record<CheckStep['name'], Step['name']>> = { keys: 'version', proxy: 'send' }

/** The steps as they were observed, with the step of the root cause marked as failed. */
function stepsOf(seen: CheckFacts, diagnosis: Diagnosis, shown: SeenEndpoint | undefined, hasFailed: boolean): Step[] {
  const marked = hasFailed ? stepsWithFindings(seen, { ...diagnosis, found: diagnosis.found.slice(0, 1) }) : []
  const others =
    seen.depth === 'quick' ? [] : seen.destination.endpoints.filter((each) => each !== shown).map(addressOf)
  return seen.steps.flatMap((step, index) => {
    const isCause = marked[index]?.status === 'failed'
    const { name, subject, status, startedAt, finishedAt, detail } = (isCause && marked[index]) || step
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

/** The failures that this computer may have caused. They need an attribution before they count against the server. */
export function failuresOf(seen: Observations, { found }: Diagnosis): AttemptFailures {
  const findings = found.map(({ finding }) => finding)
  const statedMs = longestWait(seen, findings[0]?.severity === 'error')?.wait.ms ?? 0
  return { ...failuresBehind(findings, seen), hasStatedWait: statedMs > 0 }
}

interface LabelledResponse {
  /** The request, and where it went. */
  subject: string
  response: HttpResponse
}

/** Leaves out responses behind a refused certificate, because they may come from anyone, such as a captive portal. */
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

/** The longest wait that any answer states. A wait from `.well-known` counts only if the homeserver was not reached. */
function longestWait(seen: Observations, hasFailed: boolean): { subject: string; wait: StatedWait } | undefined {
  const web = seen.wellKnown.flatMap(({ response }) => (response ? { subject: '.well-known', response } : []))
  return [...answersIn(seen), ...(hasFailed ? web : [])]
    .flatMap(({ subject, response }) => {
      const wait = statedWait(response, seen.finishedAt)
      return wait ? { subject, wait } : []
    })
    .sort((a, b) => b.wait.ms - a.wait.ms)[0]
}

/** Names the request that the longest wait comes from, unless the root cause already shows that wait. */
export function noteOnOtherWait(seen: Observations, { found: [root] }: Diagnosis): string[] {
  const longest = longestWait(seen, true)
  const ownMs = (root?.response && statedWait(root.response, seen.finishedAt)?.ms) ?? 0
  if (!longest || longest.wait.ms <= ownMs) return []
  return [`The answer to ${longest.subject} asks for a wait of ${formatDuration(longest.wait.ms)}.`]
}
