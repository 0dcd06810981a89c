import { DEMO_PEER } from '../../../shared/between/demo-pairs.ts'
import { DEMO_SERVER_NAME } from '../../../shared/room/demo-rooms.ts'
import type { Context } from '../../core/app/context.ts'
import type { TransactionTransport } from '../../core/sender/ports.ts'
import { demoLab } from './demo-lab.ts'
import { PAIR_SERVERS, type PairServer } from './lab/demo-pairs.ts'
import { DEMO_SERVERS } from './lab/demo-population.ts'
import { showcaseRooms } from './lab/homeserver/community.ts'
import { joinLab, keyDocumentOf, keyOf, peersOf, sendOverHttp } from './lab/homeserver/federation.ts'
import { startHomeserver, type LabHomeserver, type LabHomeserverOptions } from './lab/homeserver/homeserver.ts'
import { querySender, type LabOutboundFault } from './lab/outbound.ts'
import { networkFor } from './realm.ts'

/** Added to each transaction, about as long as a real server takes. Without it a catch-up is too fast to watch. */
const PROCESSING_MS = 500
const FAILURE = { kind: 'failure' } as const

export interface DemoHomeserver extends LabHomeserver {
  serverName: string
  signingKeyFile: string
}

interface LabHomeserverProfile extends Pick<
  LabHomeserverOptions,
  'serverName' | 'peers' | 'isSenderDown' | 'silentRooms'
> {
  outboundFault?: LabOutboundFault
  /** Whether its listener serves its keys too. */
  servesKeys?: boolean
}

/**
 * The homeserver of the `demo` realm, a member of its lab. Get it with `context.use(demoHomeserver)`. Import this file
 * dynamically, so that the lab loads only when the demo is used.
 */
export function demoHomeserver(context: Context): Promise<DemoHomeserver> {
  // The lab first, so that it closes last.
  const started = start(context, context.use(demoLab))
  context.onClose(async () => (await started).close())
  return started
}

async function start(context: Context, starting: ReturnType<typeof demoLab>): Promise<DemoHomeserver> {
  const lab = await starting
  joinLab(lab, keyOf(lab, DEMO_SERVER_NAME).signer)
  const homeserver = await startInLab(context, {
    serverName: DEMO_SERVER_NAME,
    peers: peersOf(DEMO_SERVERS),
    silentRooms: showcaseRooms(DEMO_SERVER_NAME),
    servesKeys: true,
  })
  lab.archives.add(homeserver.archive)
  return homeserver
}

/** A homeserver whose requests go to the demo's lab. */
async function startInLab(context: Context, profile: LabHomeserverProfile): Promise<DemoHomeserver> {
  const { clock } = context
  const { serverName, outboundFault, servesKeys } = profile
  const { signer, signingKeyFile } = keyOf(await context.use(demoLab), serverName)
  const network = await networkFor(context, 'demo')

  const waiting = new Set<() => void>()
  const transport: TransactionTransport = (transaction, done) => {
    const cancel = clock.after(PROCESSING_MS, () => {
      waiting.delete(cancel)
      const sending = outboundFault ? Promise.resolve(FAILURE) : sendOverHttp(network, signer, transaction)
      sending.then(done, (error: unknown) => {
        context.report(error)
        done(FAILURE)
      })
    })
    waiting.add(cancel)
  }

  const sendQuery = querySender(network, serverName, outboundFault)
  const keyDocument = servesKeys ? keyDocumentOf(signer) : null
  const homeserver = await startHomeserver({ ...profile, clock, transport, sendQuery, keyDocument })
  async function close(): Promise<void> {
    const closed = homeserver.close()
    waiting.forEach((cancel) => cancel())
    network.close()
    await closed
  }
  return { ...homeserver, serverName, signingKeyFile, close }
}

export const pairServerWithAdminApi = (wanted: string | undefined) =>
  PAIR_SERVERS.find(({ name, adminState }) => name === wanted && adminState)

/** The homeserver of one of the demo's pairs. The caller closes it. */
export function startPairServer(
  context: Context,
  { name, outboundFault, adminState }: PairServer,
): Promise<DemoHomeserver> {
  const hasFailed = outboundFault !== undefined || adminState === 'backing-off'
  return startInLab(context, {
    serverName: name,
    peers: [{ name: DEMO_PEER, state: hasFailed ? 'fails' : 'answers' }],
    outboundFault,
    isSenderDown: adminState === 'sender-down',
    servesKeys: adminState === 'other-key',
  })
}
