import { verdictOf } from '../../../shared/check/result.ts'
import { isAlias } from '../../../shared/room/reference.ts'
import type { RoomResult } from '../../../shared/room/result.ts'
import type { ObservedRoom } from './observations.ts'
import { judgeJoined } from './verdicts/joined.ts'
import { judgeJoining } from './verdicts/joining.ts'
import { judgeUnresolvedAlias } from './verdicts/unresolved-alias.ts'
import type { RoomVerdict } from './verdicts/verdict.ts'

export function roomResultOf(seen: ObservedRoom, startedAt: number, finishedAt: number): RoomResult {
  const { found, conclusive, summary, ...rest } = judge(seen, finishedAt)
  const { reference, homeserver, userId } = seen
  const findings = found.map(({ finding }) => finding)
  const joined = seen.kind === 'joined' ? seen : null
  return {
    room: seen.kind === 'unresolved-alias' ? reference.room : seen.roomId,
    verdict: verdictOf(findings),
    conclusive,
    summary,
    alias: isAlias(reference.room) ? reference.room : null,
    homeserver,
    userId,
    question: joined ? 'joined' : 'joining',
    event: joined?.traced?.eventId ?? null,
    findings,
    ...rest,
    sweepId: joined?.sweepId ?? null,
    startedAt,
    finishedAt,
  }
}

function judge(seen: ObservedRoom, now: number): RoomVerdict {
  switch (seen.kind) {
    case 'unresolved-alias':
      return judgeUnresolvedAlias(seen)
    case 'joining':
      return judgeJoining(seen)
    case 'joined':
      return judgeJoined(seen, now)
  }
}
