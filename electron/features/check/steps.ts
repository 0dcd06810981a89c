import { stageOf } from '../../../shared/check/path.ts'
import type { CheckStep } from '../../../shared/check/result.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import { proxyTestsOf } from './analysis/proxy-tests.ts'
import { routesAt } from './analysis/routes.ts'
import type { DiagnosedFinding, Diagnosis } from './diagnose.ts'
import { addressOf } from './evidence.ts'
import type { CheckFacts } from './rule.ts'

const statusFor = ({ severity }: Finding) => (severity === 'error' ? 'failed' : 'warning')

/** The probe only sends the route and proxy requests. Without a finding, their step has passed or is unknown. */
function withProxyTests(step: CheckStep, { destination }: CheckFacts): CheckStep {
  const endpoint = step.name === 'proxy' && destination.endpoints.find((each) => addressOf(each) === step.subject)
  if (!endpoint) return step
  const tests = proxyTestsOf(endpoint)
  const open = tests.filter(({ status }) => status === 'unknown').map(({ name, detail }) => `${name}: ${detail}`)
  const failed = routesAt(endpoint).filter(({ state, isRequired }) => isRequired && state !== 'reached')
  if (open.length > 0) return { ...step, status: 'unknown', detail: open.join('; ') }
  if (failed.length > 0) return { ...step, status: 'unknown', detail: 'Could not tell whether every route answers' }
  return { ...step, status: 'ok', detail: 'Requests arrive unchanged' }
}

/** For a failed step that has no finding. An unanswered lookup is unknown: it does not show that there is no record. */
function withoutFailure(step: CheckStep, steps: readonly CheckStep[]): CheckStep {
  const isLookup = step.name === 'well-known' || step.name === 'srv'
  const isAnswered = steps.some(({ name, status }) => name === step.name && status !== 'failed')
  return { ...step, status: isLookup && !isAnswered ? 'unknown' : 'absent' }
}

/** Among the steps at a finding's stage: those of its addresses, or else those that failed, or else the first. */
function stepsAffectedBy({ finding, addresses }: DiagnosedFinding, steps: readonly CheckStep[]): CheckStep[] {
  const atStage = steps.filter(({ name }) => stageOf(name) === finding.stage)
  const candidates = [
    atStage.filter(({ subject, status }) => addresses.includes(subject) && status === 'failed'),
    atStage.filter(({ subject }) => addresses.includes(subject)),
    atStage.filter(({ status }) => status === 'failed'),
    atStage.slice(0, 1),
  ]
  return candidates.find((some) => some.length > 0) ?? []
}

/**
 * Marks a step as `failed` exactly where an error is, and as `warning` where a warning is, so that the path and the
 * timing agree with the findings.
 */
export function stepsWithFindings(seen: CheckFacts, { found }: Diagnosis): CheckStep[] {
  const problems = found.filter(({ finding }) => finding.severity !== 'info')
  const affected = problems.map((problem) => stepsAffectedBy(problem, seen.steps))
  return seen.steps.map((step): CheckStep => {
    const finding = problems[affected.findIndex((some) => some.includes(step))]?.finding
    if (!finding) return step.status === 'failed' ? withoutFailure(step, seen.steps) : withProxyTests(step, seen)
    const detail = step.status === 'failed' ? step.detail : finding.title
    return { ...step, status: statusFor(finding), detail }
  })
}

/** The probe has no step for the name, so a fault in the name gets its own. It lasts as long as a failed lookup. */
export function stepAtName({ server, steps, finishedAt }: CheckFacts, { found }: Diagnosis): CheckStep[] {
  const finding = found.find(({ finding }) => finding.stage === 'name' && finding.severity !== 'info')?.finding
  if (!finding) return []
  const [first] = steps
  const startedAt = first?.startedAt ?? finishedAt
  const times = { startedAt, finishedAt: first?.status === 'failed' ? first.finishedAt : startedAt }
  return [{ name: 'name', subject: server.name, ...times, status: statusFor(finding), detail: finding.title }]
}
