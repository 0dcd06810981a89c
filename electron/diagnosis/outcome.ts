import type { Attempt, Step } from '../../shared/history/attempt.ts'
import type { CheckReport, CheckStep } from '../../shared/check/report.ts'
import type { Schedule } from '../../shared/history/schedule.ts'
import { nextSchedule, resultOfRefusal, type Circumstances } from '../backoff/engine.ts'
import { weaveBackoffMs } from '../backoff/stated-wait.ts'
import { responseOf, type Observations } from '../probe/check/observations.ts'
import { addressOf } from './evidence.ts'

/** A check never grows a schedule, and success clears one. Only a wait that the server states is added. */
export function scheduleAfterCheck(
  previous: Schedule | null,
  report: CheckReport,
  seen: Observations,
  circumstances: Circumstances,
): Schedule | null {
  const answered = seen.destination.endpoints.flatMap(({ asked }) =>
    Object.values(asked).flatMap((exchange) => responseOf(exchange) ?? []),
  )
  const hasPassed = report.verdict !== 'failing'
  const web = hasPassed ? [] : seen.wellKnown.flatMap(({ response }) => response ?? [])
  const floorMs = Math.max(0, ...answered.map(({ headers }) => weaveBackoffMs(headers)))
  const stated = [...answered, ...web]
    .map((response) => resultOfRefusal(response, circumstances.now))
    .find(({ kind }) => kind === 'stated-wait')
  const pause = nextSchedule(null, { ...(stated ?? { kind: 'success' }), floorMs }, circumstances).schedule

  if (hasPassed) return pause && { ...pause, failures: 0, failingSince: null }
  if (!previous || !pause) return pause ?? previous
  return {
    ...previous,
    statedUntil: pause.statedUntil,
    nextAttemptAt: Math.max(previous.nextAttemptAt, pause.nextAttemptAt),
  }
}

function asAttemptStep({ name, status, startedAt, finishedAt, detail }: CheckStep): Step | [] {
  if (name === 'keys' || name === 'proxy' || name === 'elsewhere' || status === 'running' || status === 'unknown')
    return []
  return { name, status: status === 'warning' ? 'failed' : status, startedAt, finishedAt, detail }
}

/** A check as one line of the server's history, which follows a single endpoint. */
export function attemptOf(report: CheckReport): Omit<Attempt, 'retry'> {
  const { server, startedAt, finishedAt, software, endpoints } = report
  const cause = report.verdict === 'failing' ? report.findings[0] : undefined
  const shown = endpoints.find(({ status }) => status === (cause ? 'failed' : 'ok')) ?? endpoints[0]
  const others = endpoints.filter((each) => each !== shown).map(addressOf)
  return {
    server,
    startedAt,
    finishedAt,
    outcome: !cause
      ? 'reachable'
      : !report.conclusive
        ? 'not-tried'
        : cause.code === 'http.rate-limited'
          ? 'throttled'
          : 'unreachable',
    cause: cause?.code ?? null,
    detail: cause?.message ?? report.summary,
    endpoint: shown
      ? { address: shown.address, port: shown.port, host: shown.host, tlsName: shown.tlsName, via: shown.via }
      : null,
    software,
    steps: report.steps.filter(({ subject }) => !others.includes(subject)).flatMap(asAttemptStep),
  }
}
