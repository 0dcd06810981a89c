import { call } from '../../api/client.ts'
import { download, fileName } from '../../components/download.ts'
import { notifyDone } from '../../components/notify.ts'
import { currentVisit, navigate } from '../../shell/hash-location.ts'
import { homeserverPath } from '../homeserver/paths.ts'

/** A room's servers with the homeserver's retry intervals: what MSC4136 would tell a server that joins. */
export async function saveHints(id: number, room: string, name: string): Promise<void> {
  download(fileName(`${name} hints`, 'json'), await call('homeservers.hints', { id, room }), 'application/json')
}

/** The triage's page then offers to reset those that answer. */
export async function triageRoom(id: number, room: string): Promise<void> {
  const visit = currentVisit()
  if (!(await call('homeservers.triage', { id, room }))) notifyDone('No server in this room is failing any more.')
  else if (!visit.aborted) navigate(homeserverPath(id, 'triage'))
}
