import type { ServerState } from '../../../shared/room/wording.ts'
import type { State } from '../../components/states.ts'

/** In the order of the legend. */
export const LOOKS: Record<ServerState, State> = {
  'has-event': 'ok',
  'lacks-event': 'failed',
  'joined-later': 'deferred',
  'no-answer': 'unknown',
  receiving: 'healthy',
  answering: 'reachable',
  admits: 'ok',
  'in-room': 'ok',
  'backing-off': 'backing-off',
  unreachable: 'unreachable',
  refusing: 'failed',
  owed: 'stalled',
  'cannot-authorise': 'warning',
  'not-in-room': 'absent',
  untested: 'queued',
  own: 'info',
}
