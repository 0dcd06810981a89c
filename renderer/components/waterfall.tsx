import { formatDuration } from '../../shared/basics/time.ts'
import type { CheckStep } from '../../shared/check/result.ts'
import type { Step } from '../../shared/history/attempt.ts'
import { Lanes } from '../charts/index.tsx'
import { toneFill } from '../theme/tones.ts'
import { StateIcon } from './state-badge.tsx'
import { stateFill } from './states.ts'

/** An attempt's step, or anything else that is timed. */
export type WaterfallStep = Omit<Step, 'name' | 'status'> & { name: string; status: CheckStep['status'] }

const STEP_LABELS = new Map<string, string>(
  Object.entries({
    'well-known': '.well-known',
    srv: 'SRV',
    addresses: 'Addresses',
    connect: 'Connect',
    tls: 'TLS',
    version: '/version',
    send: '/send',
  } satisfies Record<Step['name'], string>),
)

export const stepLabel = (name: string) => STEP_LABELS.get(name) ?? name

/** A step that went well is only time spent, so that the one that did not stands out. */
const colorOf = (status: WaterfallStep['status']) => (status === 'ok' ? toneFill('active') : stateFill(status))

export function Waterfall({ steps }: { steps: readonly WaterfallStep[] }) {
  const start = Math.min(...steps.map((step) => step.startedAt))
  const lanes = steps.map(({ name, status, startedAt, finishedAt, detail }) => ({
    label: (
      <>
        <StateIcon state={status} size={13} labelled /> {stepLabel(name)}
      </>
    ),
    spans: [{ from: startedAt - start, to: finishedAt - start, color: colorOf(status), title: detail }],
    amount: formatDuration(finishedAt - startedAt),
  }))
  return <Lanes label="Timing of each step" lanes={lanes} x="elapsed" ownCursor empty="No step was taken." />
}
