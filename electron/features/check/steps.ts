import { stageOf } from '../../../shared/check/path.ts'
import type { CheckStep } from '../../../shared/check/result.ts'
import type { Finding } from '../../../shared/findings/finding.ts'
import { proxyTestsOf } from './analysis/proxy-tests.ts'
import { routesAt } from './analysis/routes.ts'
import type { Diagnosed, Diagnosis } from './diagnose.ts'
import { addressOf } from './evidence.ts'
import type { CheckFacts } from './rule.ts'

const statusFor = ({ severity }: Finding) => (severity === 'error' ? 'failed' : 'warning')

/** The probe only asks the routes and the proxy's questions. With no finding, they passed or could not tell. */
function withTests(step: CheckStep, { destination }: CheckFacts): CheckStep {
  const endpoint = step.name === 'proxy' && destination.endpoints.find((each) => addressOf(each) === step.subject)
  if (!endpoint) return step
  const tests = proxyTestsOf(endpoint)
  const open = tests.filter(({ status }) => status === 'unknown').map(({ name, detail }) => `${name}: ${detail}`)
  const lost = routesAt(endpoint).filter(({ state, isRequired }) => isRequired && state !== 'reached')
  if (open.length > 0) return { ...step, status: 'unknown', detail: open.join('; ') }
  if (lost.length > 0) return { ...step, status: 'unknown', detail: 'Not every route was seen to work' }
  return { ...step, status: 'ok', detail: 'Requests arrive unchanged' }
}

/** A step that failed and is no finding's. A lookup that never got an answer has not shown that there is nothing. */
function excused(step: CheckStep, steps: readonly CheckStep[]): CheckStep {
  const isLookup = step.name === 'well-known' || step.name === 'srv'
  const isAnswered = steps.some(({ name, status }) => name === step.name && status !== 'failed')
  return { ...step, status: isLookup && !isAnswered ? 'unknown' : 'absent' }
}

/** The steps that a finding is about: at its stage, those of its addresses, or else those that failed, or else the first. */
function culpritsOf({ finding, places }: Diagnosed, steps: readonly CheckStep[]): CheckStep[] {
  const atStage = steps.filter(({ name }) => stageOf(name) === finding.stage)
  const candidates = [
    atStage.filter(({ subject, status }) => places.includes(subject) && status === 'failed'),
    atStage.filter(({ subject }) => places.includes(subject)),
    atStage.filter(({ status }) => status === 'failed'),
    atStage.slice(0, 1),
  ]
  return candidates.find((some) => some.length > 0) ?? []
}

/**
 * The steps, with a step failed exactly where an error is and `warning` where a warning is, so that the path and the
 * timing tell the findings' story.
 */
export function judgeSteps(seen: CheckFacts, { found }: Diagnosis): CheckStep[] {
  const problems = found.filter(({ finding }) => finding.severity !== 'info')
  const culprits = problems.map((problem) => culpritsOf(problem, seen.steps))
  return seen.steps.map((step): CheckStep => {
    const finding = problems[culprits.findIndex((some) => some.includes(step))]?.finding
    if (!finding) return step.status === 'failed' ? excused(step, seen.steps) : withTests(step, seen)
    const detail = step.status === 'failed' ? step.detail : finding.title
    return { ...step, status: statusFor(finding), detail }
  })
}

/** A fault in the name itself belongs to no step of the probe's, so it gets one: as long as the lookup, if one failed. */
export function stepAtName({ server, steps, finishedAt }: CheckFacts, { found }: Diagnosis): CheckStep[] {
  const finding = found.find(({ finding }) => finding.stage === 'name' && finding.severity !== 'info')?.finding
  if (!finding) return []
  const [first] = steps
  const startedAt = first?.startedAt ?? finishedAt
  const times = { startedAt, finishedAt: first?.status === 'failed' ? first.finishedAt : startedAt }
  return [{ name: 'name', subject: server.name, ...times, status: statusFor(finding), detail: finding.title }]
}
