import { formatCount, plural } from '../../../../shared/basics/text.ts'
import { orNull } from '../../../core/homeserver-api/admin-error.ts'
import type { Trace } from '../../../core/probe/trace.ts'
import type { Link } from '../../homeserver/link.ts'
import { askAbout } from '../../homeserver/reach.ts'
import type { Joined } from './observations.ts'
import { countOwed, findUnsentIn, readRows } from './records.ts'
import { readRoomState } from './state.ts'
import { askHomeserver, beginTrace, FEW_SERVERS, rehearseElsewhere, sweepRoom } from './survey.ts'
import type { Visit } from './visit.ts'

/** Each answer is a pass over every server, so a huge room's come less often. */
const pauseMs = (servers: number) => Math.max(150, servers / 10)

function describeWork({ tried, rows, owed }: Joined, total: number): string {
  const done = tried.filter(({ outcome }) => outcome !== 'not-tried').length
  const outOf = (count: number) => `${formatCount(count)} of ${plural(total, 'server')}`
  if (done < tried.length) return `Tried ${outOf(done)}…`
  return rows && owed.size < total ? `Counted what is owed to ${outOf(owed.size)}…` : 'Asking the homeserver…'
}

async function readRecords(link: Link, { account, stop }: Visit, seen: Joined, servers: readonly string[]) {
  const orderings = await countOwed(link, seen, servers, stop)
  const [largest] = servers
  if (largest === undefined || stop.aborted) return
  const unsent = await findUnsentIn(link, seen, orderings, largest).catch(orNull)
  // An allow-list would explain it too, and only a request rules that out.
  for (const reach of unsent ? await askAbout(account, [largest]) : []) seen.reaches.set(largest, reach)
  seen.unsent = seen.reaches.get(largest)?.withheld ? null : unsent
}

async function survey(visit: Visit, seen: Joined, servers: readonly string[], trace: Trace | null): Promise<void> {
  if (servers.length === 0 || !(visit.sweeps || trace || servers.length <= FEW_SERVERS)) return
  await sweepRoom(visit, seen, servers, trace)
  if (!visit.stop.aborted)
    await Promise.all([askHomeserver(visit, seen, servers), rehearseElsewhere(visit, seen, servers)])
}

/** The first answer needs only the homeserver's own records. It is told again and again as the rest comes in. */
export async function observeJoined(visit: Visit, roomId: string, membership: string | null): Promise<Joined> {
  const { account, inquirer, signer, tell } = visit
  const { link, serverName, context } = account
  const state = await readRoomState(account, roomId)
  const servers = [...state.members.keys()].filter((server) => server !== serverName)
  const { eventId } = inquirer.reference
  const trace = signer && eventId !== null ? { signer, roomId, eventId } : null
  const [rows, traced] = await Promise.all([
    link && readRows(link, servers),
    trace && beginTrace(account, trace, state.facts.members ?? 0),
  ])
  const unseen = { unsent: null, sweepId: null, sweepNotices: [], tried: [] }
  const seen: Joined = {
    ...inquirer,
    ...state,
    ...unseen,
    kind: 'joined',
    progress: 'running',
    roomId,
    membership,
    rows,
    traced,
    owed: new Map(),
    reaches: new Map(),
    rehearsals: new Map(),
  }

  let cancelTelling: () => void = () => undefined
  function keepTelling(): void {
    tell(describeWork(seen, servers.length), seen)
    cancelTelling = context.clock.after(pauseMs(servers.length), keepTelling)
  }
  keepTelling()
  try {
    await Promise.all([link && readRecords(link, visit, seen, servers), survey(visit, seen, servers, trace)])
  } finally {
    cancelTelling()
  }
  return { ...seen, progress: visit.stop.aborted ? 'stopped' : 'complete' }
}
