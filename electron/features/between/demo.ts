import { understandServerName } from '../../../shared/basics/server-name.ts'
import { DEMO_PEER } from '../../../shared/between/demo-pairs.ts'
import { DEMO_SERVER_NAME } from '../../../shared/room/demo-rooms.ts'
import type { Context } from '../../core/app/context.ts'
import { demoHomeserver, startInLab, type DemoHomeserver } from '../demo/homeserver.ts'
import { PAIR_SERVERS, type PairServer } from '../demo/lab/demo-pairs.ts'
import { dropIfDemo } from '../homeserver/demo-link.ts'
import { signIn, type Link } from '../homeserver/link.ts'
import { openWire } from '../homeserver/wire.ts'

type Work<Value> = (link: Link | null) => Promise<Value>

async function signedInTo<Value>(context: Context, { url, token }: DemoHomeserver, work: Work<Value>): Promise<Value> {
  const wire = await openWire(context, 'demo', () => undefined)
  try {
    const link = await signIn(context, wire, 'demo', url, { kind: 'token', token })
    return await work(link).finally(() => dropIfDemo(link))
  } finally {
    wire.close()
  }
}

function start(context: Context, { name, hindrance, inside }: PairServer): Promise<DemoHomeserver> {
  const hasFailed = hindrance !== undefined || inside === 'backing-off'
  return startInLab(context, {
    serverName: name,
    peers: [{ name: DEMO_PEER, state: hasFailed ? 'fails' : 'answers' }],
    hindrance,
    isSenderDown: inside === 'sender-down',
    servesKeys: inside === 'other-key',
  })
}

/** Signs in, for one piece of work, to the first of these lab servers that has an admin API. Each starts afresh. */
export async function withDemoLink<Value>(context: Context, servers: string[], work: Work<Value>): Promise<Value> {
  const names = servers.map((text) => understandServerName(text)?.name)
  if (names.includes(DEMO_SERVER_NAME)) return signedInTo(context, await context.use(demoHomeserver), work)
  const server = names.map((wanted) => PAIR_SERVERS.find(({ name, inside }) => name === wanted && inside)).find(Boolean)
  if (!server) return work(null)
  const homeserver = await start(context, server)
  return signedInTo(context, homeserver, work).finally(() => homeserver.close())
}
