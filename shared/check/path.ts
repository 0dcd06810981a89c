import type { Stage } from '../findings/codes.ts'
import type { CheckResult, CheckStep } from './result.ts'

export interface PathNode {
  stage: Stage
  label: string
  state: 'ok' | 'warning' | 'failed' | 'absent' | 'unknown' | 'skipped' | 'running' | 'queued'
  detail: string
}

const STAGES: readonly { stage: Stage; label: string; steps: CheckStep['name'][] }[] = [
  { stage: 'name', label: 'Name', steps: ['name'] },
  { stage: 'well-known', label: '.well-known', steps: ['well-known'] },
  { stage: 'srv', label: 'SRV', steps: ['srv'] },
  { stage: 'addresses', label: 'Addresses', steps: ['addresses', 'connect'] },
  { stage: 'tls', label: 'TLS', steps: ['tls'] },
  { stage: 'keys', label: 'Keys', steps: ['keys'] },
  { stage: 'send', label: '/send', steps: ['send'] },
  { stage: 'proxy', label: 'Routes', steps: ['proxy'] },
]

/** The stage that a step belongs to, if any. */
export const stageOf = (name: CheckStep['name']) => STAGES.find(({ steps }) => steps.includes(name))?.stage

/** A stage shows the first of these states that any of its steps has. */
const STATE_PRIORITY = ['running', 'unknown', 'ok', 'absent', 'warning', 'failed'] as const

const isOptional = (step: CheckStep | undefined) => step?.name === 'well-known' || step?.name === 'srv'

function nodeFrom(own: CheckStep[], isOver: boolean, isPassed: boolean): Pick<PathNode, 'state' | 'detail'> {
  const state = STATE_PRIORITY.find((status) => own.some((step) => step.status === status))
  if (!state && isPassed) return { state: 'skipped', detail: 'Not needed' }
  if (!state) return isOver ? { state: 'skipped', detail: 'Not reached' } : { state: 'queued', detail: '' }
  const step =
    own.findLast((each) => each.status === state && each.name === own[0]?.name) ??
    own.find((each) => each.status === state)
  // Only the diagnosis says whether a failure matters: it may be one address of several, or follow from an earlier one.
  if (state === 'failed' || state === 'warning') return { state: 'absent', detail: step?.detail ?? '' }
  if (state === 'unknown' && isOptional(step)) return { state, detail: 'Could not tell' }
  return { state, detail: state === 'absent' && isOptional(step) ? 'None' : (step?.detail ?? '') }
}

/** The stages from the name to the routes, with the failed stage marked. `findings` is null while the check runs. */
export function pathOf(
  server: string,
  steps: readonly CheckStep[],
  findings: CheckResult['findings'] | null,
  isConclusive = true,
): PathNode[] {
  const stopped = isConclusive ? 'failed' : 'unknown'
  const stepsAt = STAGES.map((stage) => steps.filter(({ name }) => stage.steps.includes(name)))
  return STAGES.map(({ stage, label }, index) => {
    const finding = findings?.find((each) => each.stage === stage && each.severity !== 'info')
    if (finding)
      return { stage, label, state: finding.severity === 'error' ? stopped : 'warning', detail: finding.title }
    if (stage === 'name') return { stage, label, state: 'ok', detail: server }
    const own = stepsAt[index] ?? []
    if (stage === 'addresses' && own.some(({ name }) => name === 'connect') && !stepsAt[index + 1]?.length && findings)
      return { stage, label, state: 'absent', detail: 'No address accepts a connection' }
    return {
      stage,
      label,
      ...nodeFrom(
        own,
        findings !== null,
        stepsAt.slice(index + 1).some((later) => later.length > 0),
      ),
    }
  })
}
