import { create } from 'zustand'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import { codeOf } from '../../../shared/basics/errors.ts'
import type { RoomReport } from '../../../shared/room/report.ts'
import { call, on } from '../../api/client.ts'

/** A room as it was pasted, and whom it is diagnosed as. */
export interface Subject {
  room: string
  account: RoomAccount
}

/** `report` is the answer so far, or the last one while the next has none yet. */
export type Run = { runId: string; report: RoomReport | null } & (
  { kind: 'running'; doing: string } | { kind: 'done' } | { kind: 'failed'; error: unknown; wasKeyRefused: boolean }
)

const keyOf = ({ room, account }: Subject) => `${account.homeserverId} ${account.userId} ${room}`

/** The latest diagnosis of each room, which goes on when its page is left. None is stored. */
const useRuns = create<Partial<Record<string, Run>>>(() => ({}))

export const useRun = (subject: Subject) => useRuns((runs) => runs[keyOf(subject)])

export const hasRun = (subject: Subject) => keyOf(subject) in useRuns.getState()

/** The handles of the signing keys that were chosen here, by server name. */
export const useKeyFiles = create<Partial<Record<string, string>>>(() => ({}))

export function stopRun({ runId }: Run): Promise<null> {
  return call('rooms.stop', { runId })
}

export function startRun(subject: Subject, { sweeps = false } = {}): void {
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
  const put = (run: Run) => current()?.runId === runId && useRuns.setState({ [key]: run })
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
