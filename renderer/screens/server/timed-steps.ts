import type { CheckStep } from '../../../shared/check/result.ts'
import type { WaterfallStep } from '../../components/waterfall.tsx'

const LABELS: Partial<Record<CheckStep['name'], string>> = {
  name: 'Name',
  keys: 'Keys',
  proxy: 'Routes',
  elsewhere: 'Elsewhere',
}

/** A check's steps for the waterfall, with those of one address together. */
export function timedSteps(steps: readonly CheckStep[]): WaterfallStep[] {
  const addresses = steps.filter(({ name }) => name === 'connect').map(({ subject }) => subject)
  const rank = ({ name, subject }: CheckStep) => (name === 'elsewhere' ? addresses.length : addresses.indexOf(subject))
  const labelOf = ({ name, subject }: CheckStep) =>
    name === 'connect' && addresses.length > 1 ? subject : (LABELS[name] ?? name)
  return steps
    .toSorted((a, b) => rank(a) - rank(b))
    .map((step) => ({
      ...step,
      name: labelOf(step),
      detail: `${step.subject}: ${step.detail}`,
    }))
}
