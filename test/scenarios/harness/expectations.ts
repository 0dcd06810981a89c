import { pathOf, stageOf } from '../../../shared/check/path.ts'
import { problemsOf } from '../../support/lab.ts'
import { CAPABILITY_OF, EVERYTHING } from '../terms.ts'

const DEPTHS = ['quick', 'deep', 'check', 'thorough']

const codeOf = (problem) => problem.split(' ')[1]
const sees = (depth, scenario) => DEPTHS.indexOf(depth) >= DEPTHS.indexOf(scenario.depth)
const problemsAt = (depth, scenario) => (sees(depth, scenario) ? scenario.problems : [])

function verdictOn(problems) {
  if (problems.length === 0) return 'ok'
  return problems[0].startsWith('error') ? 'failing' : 'warning'
}

/** The depth of the check whose report shows the scenario's problems. */
export const revealingDepth = (scenario) => (scenario.depth === 'thorough' ? 'thorough' : 'check')

/** The path, the timing and the findings mark the same steps. */
function expectOnePath(expect, { server, steps, findings }) {
  const stagesOf = (items) => [...new Set(items.map(({ stage }) => stage))].toSorted()
  const errors = stagesOf(findings.filter(({ severity }) => severity === 'error'))
  const onPath = stagesOf(pathOf(server, steps, findings).filter(({ state }) => state === 'failed'))
  const timed = stagesOf(steps.flatMap(({ name, status }) => (status === 'failed' ? { stage: stageOf(name) } : [])))
  expect.soft({ onPath, timed }).toEqual({ onPath: errors, timed: errors })
}

export function expectReport(expect, report, scenario, depth) {
  const problems = problemsAt(depth, scenario)
  const having = (status) => EVERYTHING.filter((capability) => report.capabilities[capability] === status)
  const broken = EVERYTHING.filter((capability) => sees(depth, scenario) && scenario.broken.includes(capability))
  expect
    .soft({ verdict: report.verdict, problems: problemsOf(report), broken: having('broken') }, `at ${depth} depth`)
    .toEqual({ verdict: verdictOn(problems), problems, broken })
  expectOnePath(expect, report)
  if (!sees(depth, scenario)) return

  const okButFailed = having('ok').filter((capability) => scenario.failed.includes(capability))
  expect.soft(okButFailed, 'called ok, and failed a real Synapse').toEqual([])
  expect.soft(report).toMatchObject(scenario.shows)
  if (scenario.finding) expect.soft(report.findings[0]).toMatchObject(scenario.finding)
  if (scenario.passesEveryProxyTest) {
    expect.soft(new Set(report.endpoints[0].proxyTests.map(({ status }) => status))).toEqual(new Set(['ok']))
    expect.soft(having('ok')).toEqual(EVERYTHING)
  }
}

/** A check, a deep sweep and a watch give the same diagnosis, and a quick sweep says whether messages get through. */
export function expectSameDiagnosis(expect, { quickSweep, deepSweep, watched }, scenario) {
  const problems = problemsAt('deep', scenario)
  const [verdict, codes] = [verdictOn(problems), problems.map(codeOf)]
  const [cause = null] = codes
  const isDown = scenario.depth === 'quick'

  expect
    .soft({ outcome: quickSweep.outcome, cause: quickSweep.cause }, 'a quick sweep')
    .toEqual(
      isDown ? { outcome: 'unreachable', cause: scenario.quickCause ?? cause } : { outcome: 'reachable', cause: null },
    )
  expect.soft({ verdict: deepSweep.verdict, codes: deepSweep.findings }, 'a deep sweep').toEqual({ verdict, codes })

  const told = watched.failure ?? watched.impairment ?? watched.warning
  const stateWhenUp = verdict === 'failing' ? 'impaired' : 'up'
  expect
    .soft({ state: watched.state, cause: told?.cause ?? null }, 'a watch')
    .toEqual({ state: isDown || scenario.isDownBeyondQuickDepth ? 'initial' : stateWhenUp, cause })
}

/** What is wrong with a scenario's own expectations, given what it says a real Synapse experiences. */
export function contradictionsIn({ visit, failed, broken, problems, mayOnlyWarn }) {
  if (!visit) return []
  const worked = Object.keys(visit).filter((action) => visit[action])
  const wronglyBroken = broken.filter((capability) => !failed.includes(capability))
  const stopsFederation = [visit.join, visit.message, visit.formattedMessage].includes(false) && !mayOnlyWarn
  return [
    ...worked.filter((action) => wronglyBroken.includes(CAPABILITY_OF[action][0])).map((action) => `${action} works`),
    ...(stopsFederation === (verdictOn(problems) === 'failing') ? [] : ['the verdict']),
  ]
}
