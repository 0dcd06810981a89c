import type { Homeserver } from '../../lab/homeserver/homeserver.ts'
import type { Transport } from '../../sender/ports.ts'
import type { Context } from '../app/context.ts'
import { demoLab } from './lab.ts'
import { networkFor } from '../check/network.ts'

const DEMO_SERVER_NAME = 'fedlens-demo.example'

/** Added to each transaction. A real server takes about this long over one, and without it a catch-up is over in a blink. */
const PROCESSING_MS = 500

export interface DemoHomeserver extends Homeserver {
  serverName: string
  signingKeyFile: string
}

/** The homeserver of the `demo` realm, a member of its lab. Get it with `context.use(demoHomeserver)`. */
export function demoHomeserver(context: Context): Promise<DemoHomeserver> {
  // The lab first, so that it closes last.
  const started = start(context, context.use(demoLab))
  context.onClose(async () => (await started).close())
  return started
}

async function start(context: Context, lab: ReturnType<typeof demoLab>): Promise<DemoHomeserver> {
  const [{ startHomeserver }, { sendOverHttp }, { joinLab, peersOf }, { DEMO_SERVERS }] = await Promise.all([
    import('../../lab/homeserver/homeserver.ts'),
    import('../../lab/homeserver/http-transport.ts'),
    import('../../lab/homeserver/membership.ts'),
    import('../../lab/demo-population.ts'),
  ])
  const { clock } = context
  const serverName = DEMO_SERVER_NAME
  const { signer, signingKeyFile } = joinLab(await lab, serverName)
  const network = await networkFor(context, 'demo')

  const waiting = new Set<() => void>()
  const transport: Transport = (transaction, done) => {
    const cancel = clock.after(PROCESSING_MS, () => {
      waiting.delete(cancel)
      sendOverHttp(network, signer, transaction).then(done, (error: unknown) => {
        context.report(error)
        done({ kind: 'failure' })
      })
    })
    waiting.add(cancel)
  }

  const homeserver = await startHomeserver({ serverName, peers: peersOf(DEMO_SERVERS), clock, transport })
  async function close(): Promise<void> {
    const closed = homeserver.close()
    waiting.forEach((cancel) => cancel())
    network.close()
    await closed
  }
  return { ...homeserver, serverName, signingKeyFile, close }
}
