import { create } from 'zustand'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import { codeOf } from '../../../shared/basics/errors.ts'
import { understandRoom } from '../../../shared/room/reference.ts'
import type { RoomResult } from '../../../shared/room/result.ts'
import { call, on } from '../../api/client.ts'
import { refresh } from '../../api/queries.ts'
import { chosenKeyOf } from '../homeserver/key-dialog.tsx'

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

/** Changes whenever runs are forgotten, so that the page of one starts it again. */
export const useRunsVersion = create<number>(() => 0)

/** Drops what was diagnosed as this account. */
export function forgetRuns(homeserverId: number | null): void {
  const kept = Object.entries(useRuns.getState()).filter(([key, run]) => {
    const isTheirs = key.startsWith(`${homeserverId} `)
    if (isTheirs && run?.kind === 'running') void stopRun(run)
    return !isTheirs
  })
  useRuns.setState(Object.fromEntries(kept), true)
  useRunsVersion.setState((version) => version + 1, true)
}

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
  const keyFile = chosenKeyOf(account.serverName)?.handle ?? null
  void call('rooms.diagnose', { runId, homeserverId: account.homeserverId, room, keyFile, sweeps })
    .then(
      (report) => put({ kind: 'done', runId, report }),
      async (error: unknown) => {
        // The failure may have shown that the account's token no longer works.
        await refresh('rooms.accounts')
        // A diagnosis has two inputs: the room, and a key from the dialog or from Settings.
        const wasKeyRefused = codeOf(error) === 'invalid-input' && understandRoom(room) !== null
        put({ kind: 'failed', runId, error, wasKeyRefused, report: null })
      },
    )
    .finally(unsubscribe)
}
