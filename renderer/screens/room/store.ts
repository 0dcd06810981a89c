import { create } from 'zustand'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import { codeOf } from '../../../shared/basics/errors.ts'
import type { RoomResult } from '../../../shared/room/result.ts'
import { call, on } from '../../api/client.ts'

/** A room as it was pasted, and whom it is diagnosed as. */
export interface RoomSubject {
  room: string
  account: RoomAccount
}

/** `report` is the answer so far, or the last one while the next has none yet. */
export type RoomRun = { runId: string; report: RoomResult | null } & (
  { kind: 'running'; doing: string } | { kind: 'done' } | { kind: 'failed'; error: unknown; wasKeyRefused: boolean }
)

const keyOf = ({ room, account }: RoomSubject) => `${account.homeserverId} ${account.userId} ${room}`

/** The latest diagnosis of each room, which goes on when its page is left. None is stored. */
const useRuns = create<Partial<Record<string, RoomRun>>>(() => ({}))

export const useRun = (subject: RoomSubject) => useRuns((runs) => runs[keyOf(subject)])

export const hasRun = (subject: RoomSubject) => keyOf(subject) in useRuns.getState()

/** The handles of the signing keys that were chosen here, by server name. */
export const useKeyFiles = create<Partial<Record<string, string>>>(() => ({}))

export function stopRun({ runId }: RoomRun): Promise<null> {
  return call('rooms.stop', { runId })
}

export function startRun(subject: RoomSubject, { sweeps = false } = {}): void {
  const { room, account } = subject
  const key = keyOf(subject)
  const runId = crypto.randomUUID()
  const earlier = useRuns.getState()[key]
  if (earlier?.kind === 'running') void stopRun(earlier)
  // A joined room's first answer replaces the last within a moment, and the map need not blink.
  const kept = earlier?.report?.question === 'joined' ? earlier.report : null
  useRuns.setState({
    [key]: { kind: 'running', runId, doing: 'Asking the homeserver…', report: kept },
  })

  const current = () => useRuns.getState()[key]
  const put = (run: RoomRun) => current()?.runId === runId && useRuns.setState({ [key]: run })
  const unsubscribe = on('rooms.progress', ({ runId: id, doing, report }) => {
    if (id === runId) put({ kind: 'running', runId, doing, report: report ?? current()?.report ?? null })
  })
  const keyFile = useKeyFiles.getState()[account.serverName] ?? null
  void call('rooms.diagnose', { runId, homeserverId: account.homeserverId, room, keyFile, sweeps })
    .then(
      (report) => put({ kind: 'done', runId, report }),
      (error: unknown) => {
        const wasKeyRefused = keyFile !== null && codeOf(error) === 'invalid-input'
        if (wasKeyRefused) useKeyFiles.setState({ [account.serverName]: undefined })
        put({ kind: 'failed', runId, error, wasKeyRefused, report: null })
      },
    )
    .finally(unsubscribe)
}
