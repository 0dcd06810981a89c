import { isAlias } from '../../../shared/room/reference.ts'
import type { RoomReport } from '../../../shared/room/report.ts'
import { verdictOf } from '../check/summary.ts'
import { judgeDeadAlias } from './dead-alias.ts'
import { judgeJoined } from './joined.ts'
import { judgeJoining } from './joining.ts'
import type { SeenRoom } from './observe/observations.ts'
import type { RoomVerdict } from './verdict.ts'

function judge(seen: SeenRoom, now: number): RoomVerdict {
  switch (seen.kind) {
    case 'dead-alias':
      return judgeDeadAlias(seen)
    case 'joining':
      return judgeJoining(seen)
    case 'joined':
      return judgeJoined(seen, now)
  }
}

export function reportOnRoom(seen: SeenRoom, startedAt: number, finishedAt: number): RoomReport {
  const { found, conclusive, summary, ...rest } = judge(seen, finishedAt)
  const { reference, homeserver, userId } = seen
  const findings = found.map(({ finding }) => finding)
  const joined = seen.kind === 'joined' ? seen : null
  return {
    room: seen.kind === 'dead-alias' ? reference.room : seen.roomId,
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
