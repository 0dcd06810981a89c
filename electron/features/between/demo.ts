import { extractServerName } from '../../../shared/basics/server-name.ts'
import { DEMO_PEER } from '../../../shared/between/demo-pairs.ts'
import { DEMO_SERVER_NAME } from '../../../shared/room/demo-rooms.ts'
import type { Context } from '../../core/app/context.ts'
import { demoHomeserver, startInLab, type DemoHomeserver } from '../demo/demo-homeserver.ts'
import { PAIR_SERVERS, type PairServer } from '../demo/lab/demo-pairs.ts'
import { openConnection } from '../homeserver/connection.ts'
import { dropIfDemo, signIn, type AdminSession } from '../homeserver/session.ts'

type DemoWork<Value> = (admin: AdminSession | null) => Promise<Value>

async function signedInTo<Value>(
  context: Context,
  { url, token }: DemoHomeserver,
  work: DemoWork<Value>,
): Promise<Value> {
  const connection = await openConnection(context, 'demo', () => undefined)
  try {
    const admin = await signIn(context, connection, 'demo', url, { kind: 'token', token })
    return await work(admin).finally(() => dropIfDemo(admin))
  } finally {
    connection.close()
  }
}

function start(context: Context, { name, outboundFault, adminState }: PairServer): Promise<DemoHomeserver> {
  const hasFailed = outboundFault !== undefined || adminState === 'backing-off'
  return startInLab(context, {
    serverName: name,
    peers: [{ name: DEMO_PEER, state: hasFailed ? 'fails' : 'answers' }],
    outboundFault,
    isSenderDown: adminState === 'sender-down',
    servesKeys: adminState === 'other-key',
  })
}

/** Runs `work` as the admin of the first of these lab servers that has an admin API. That server starts afresh. */
export async function withDemoAdmin<Value>(context: Context, servers: string[], work: DemoWork<Value>): Promise<Value> {
  const names = servers.map((text) => extractServerName(text)?.name)
  if (names.includes(DEMO_SERVER_NAME)) return signedInTo(context, await context.use(demoHomeserver), work)
  const server = names
    .map((wanted) => PAIR_SERVERS.find(({ name, adminState }) => name === wanted && adminState))
    .find(Boolean)
  if (!server) return work(null)
  const homeserver = await start(context, server)
  return signedInTo(context, homeserver, work).finally(() => homeserver.close())
}
