import { extractServerName } from '../../../shared/basics/server-name.ts'
import { DEMO_SERVER_NAME } from '../../../shared/room/demo-rooms.ts'
import type { Context } from '../../core/app/context.ts'
import {
  demoHomeserver,
  pairServerWithAdminApi,
  startPairServer,
  type DemoHomeserver,
} from '../demo/demo-homeserver.ts'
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

/** Runs `work` as the admin of the first of these lab servers that has an admin API. That server starts afresh. */
export async function withDemoAdmin<Value>(context: Context, servers: string[], work: DemoWork<Value>): Promise<Value> {
  const names = servers.map((text) => extractServerName(text)?.name)
  if (names.includes(DEMO_SERVER_NAME)) return signedInTo(context, await context.use(demoHomeserver), work)
  const server = names.map(pairServerWithAdminApi).find(Boolean)
  if (!server) return work(null)
  const homeserver = await startPairServer(context, server)
  return signedInTo(context, homeserver, work).finally(() => homeserver.close())
}
