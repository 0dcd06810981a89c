import { parseServerName } from '../../../shared/basics/server-name.ts'
import { verdictOf, type CheckStep, type Validity, type Verdict } from '../../../shared/check/result.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import type { Attempt } from '../../../shared/history/attempt.ts'
import type { BackoffResult } from '../../core/backoff/schedule.ts'
import type { HttpResult } from '../../core/net/http.ts'
import type { MatrixNetwork } from '../../core/probe/matrix-network.ts'
import { observe } from '../../core/probe/observe.ts'
import type { KnownKey } from '../../core/store/checks.ts'
import type { Attribution } from '../local-network/attribution.ts'
import { staysUnconfirmed } from '../local-network/attributor.ts'
import { noFailures, type AttemptFailures } from '../local-network/failures.ts'
import { describeProblem } from '../local-network/problems.ts'
import { attemptOf, failuresOf, resultOf, shownEndpoint } from './attempt.ts'
import { diagnose } from './diagnose.ts'

/** The result of probing and diagnosing one server, for a sweep or a watch. */
export interface Examination {
  /** Its outcome says whether messages get through. */
  attempt: Omit<Attempt, 'retry'>
  /** For the backoff engine. Null if the fault was on this computer and the server stated no wait. */
  result: BackoffResult | null
  /** The certificate's dates, if it was accepted. */
  validity: Validity | null
  /** Changes when the server's addresses, certificate or software do, whatever the depth. Null where none was seen. */
  fingerprint: string | null
  /** A check's verdict, with its errors and warnings, root cause first. Null at the quick depth, or if `result` is null. */
  assessment: { verdict: Verdict; problems: Finding[] } | null
  failures: AttemptFailures
  /** Only the system's trust store accepted the certificate. */
  isTrustedBySystemAlone: boolean
  /** The response to the request for the traced event, without its content. Missing if none was sent. */
  traced?: HttpResult
}

export interface ExamineOptions {
  depth?: 'quick' | 'deep'
  /** Called as each step begins. */
  onStep?: (name: CheckStep['name'], at: number) => void
  knownKeys?: readonly KnownKey[]
}

/** Observes and diagnoses a server with the rules of a check, but with fewer requests. It stores nothing. */
export async function examine(
  network: MatrixNetwork,
  server: string,
  { depth = 'quick', onStep, knownKeys = [] }: ExamineOptions = {},
): Promise<Examination> {
  const startedAt = network.now()
  const name = parseServerName(server)
  if (!name) return examinationOfInvalidName(server, startedAt)
  const announce = (step: CheckStep) => step.status === 'running' && onStep?.(step.name, step.startedAt)
  const seen = { ...(await observe(network, name, depth, announce)), knownKeys }

  const diagnosis = diagnose(seen)
  const result = resultOf(seen, diagnosis)
  const hasFailed = result?.kind !== 'success'
  // People fix their delegation and try again, so a cached delegation is kept only while it works.
  if (hasFailed) network.wellKnownCache.forget(name.host)

  const attempt = attemptOf(seen, diagnosis, startedAt, hasFailed)
  const endpoint = shownEndpoint(seen, diagnosis)
  const certificate = endpoint?.certificate
  const addresses = seen.destination.hosts.find((host) => host.name === endpoint?.target)?.addresses.toSorted()
  const problems = diagnosis.found.map(({ finding }) => finding).filter(({ severity }) => severity !== 'info')
  return {
    attempt,
    result,
    validity: certificate ? { notBefore: certificate.notBefore, notAfter: certificate.notAfter } : null,
    fingerprint: certificate ? JSON.stringify([addresses, endpoint.port, certificate.sha256, attempt.software]) : null,
    assessment: depth === 'quick' || !result ? null : { verdict: verdictOf(problems), problems },
    failures: depth === 'quick' && !hasFailed ? noFailures(name.host) : failuresOf(seen, diagnosis),
    isTrustedBySystemAlone: endpoint?.isTrustedBySystemAlone ?? false,
    traced: endpoint?.exchanges.event?.answer,
  }
}

/** For a server that nothing was learned about. */
export function emptyExamination(server: string, now: number, cause: Code | null, detail: string): Examination {
  const nothing = { startedAt: now, finishedAt: now, endpoint: null, software: null, steps: [] }
  return {
    attempt: { server, outcome: 'not-tried', cause, detail, ...nothing },
    result: null,
    validity: null,
    fingerprint: null,
    assessment: null,
    failures: noFailures(server),
    isTrustedBySystemAlone: false,
  }
}

function examinationOfInvalidName(server: string, now: number): Examination {
  const { attempt, ...rest } = emptyExamination(server, now, 'name.invalid', 'This is not a server name.')
  return { ...rest, attempt: { ...attempt, outcome: 'unreachable' }, result: { kind: 'failure' } }
}

/**
 * Applies an attribution. If the fault was on this computer, the examination keeps only its times, its steps,
 * and any wait that the server stated.
 */
export function withAttribution(examination: Examination, attribution: Attribution): Examination {
  const { result } = examination
  const { server, startedAt, finishedAt, steps, cause } = examination.attempt
  if (attribution.kind === 'server')
    return result && staysUnconfirmed(attribution, cause)
      ? { ...examination, result: { ...result, isUnconfirmed: true } }
      : examination
  const pause = result?.pause
  if (pause && (cause === null || cause === 'http.rate-limited')) return { ...examination, assessment: null }
  const { attempt, ...rest } = emptyExamination(
    server,
    finishedAt,
    attribution.problem.code,
    describeProblem(attribution.problem),
  )
  return {
    ...rest,
    attempt: { ...attempt, startedAt, steps },
    result: pause ? { kind: 'stated-wait', wait: pause, isUnconfirmed: true } : null,
  }
}
