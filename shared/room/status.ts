import type { Action } from '../findings/action.ts'
import type { Report } from '../report/report.ts'
import type { RoomReference } from './reference.ts'
import type { FurtherTest, RoomResult } from './result.ts'

interface RoomBadge {
  state: RoomResult['verdict'] | 'unknown'
  /** By default, the state's own word. */
  label?: string
}

const PASSES = { joining: 'Can be joined', joined: 'Healthy' }

export function roomBadgeOf({ verdict, conclusive, question }: RoomResult): RoomBadge {
  if (verdict !== 'ok') return { state: verdict }
  return conclusive ? { state: verdict, label: PASSES[question] } : { state: 'unknown', label: 'Inconclusive' }
}

/**
 * A room's primary button: one of the report's actions, or the ID of the block with a better link. Null where the
 * report leaves nothing open. `canPerform` says whether the screen has a button for an action.
 */
export function primaryStepOf(
  result: RoomResult,
  report: Report,
  asked: RoomReference,
  canPerform: (action: Action) => boolean,
): Action | 'better-link' | null {
  const ofRoot = report.findings[0]?.next ?? null
  if (result.betterLink !== null && ofRoot === null) return 'better-link'
  const suggested = report.next.map(({ action }) => action)
  const settling = testsOf(report, settlingNeeds(result, asked))
  // A fault that was found comes before what was not tested.
  const steps = report.findings.length > 0 ? [ofRoot, ...suggested, ...settling] : [...settling, ...suggested]
  return steps.find((action) => action !== null && canPerform(action)) ?? null
}

/** What could settle the result, the cheapest first. Only the key shows whether a joined room's servers accept its events. */
function settlingNeeds(
  { question, conclusive, findings }: RoomResult,
  { eventId }: RoomReference,
): FurtherTest['needs'][] {
  if (conclusive) return question === 'joined' && findings.length === 0 ? ['key'] : []
  return question === 'joining' || eventId !== null ? ['key'] : ['sweep', 'admin']
}

function testsOf({ untested }: Report, wanted: FurtherTest['needs'][]): Action[] {
  const actions = untested.map(({ action }) => action)
  return wanted.flatMap((needs) => actions.filter((action) => action.command === 'room' && action.with === needs))
}
