import type { ServerName } from '../../../../shared/basics/server-name.ts'
import { SECOND_MS } from '../../../../shared/basics/time.ts'
import { connect } from '../../net/connect.ts'
import type { Route } from '../../net/routes.ts'
import { Session } from '../../net/session.ts'
import { openSession } from '../../net/web.ts'
import { baseUrlIn } from '../../probe/answers.ts'
import { examineDestination } from '../../probe/discovery/destination.ts'
import { askWellKnown, fetchWebFile } from '../../probe/discovery/web-files.ts'
import { delegateOf } from '../../probe/discovery/well-known.ts'
import { Inquiry } from '../../probe/inquiry.ts'
import type { MatrixNetwork } from '../../probe/matrix-network.ts'
import type { SeenEndpoint } from '../../probe/observations.ts'

/** A homeserver gives up on another after 10 s, and must have the time to say so. */
export const ANSWER_MS = 15 * SECOND_MS

/** A homeserver's answer to a question. `json` is undefined where the body is not JSON. */
export interface Said {
  status: number
  json: unknown
  tookMs: number
}

interface Question {
  path: string
  /** Makes it a POST. */
  body?: object
  /** Only the door of a homeserver that the user signed in to has one. */
  withToken?: boolean
}

/** A place where a homeserver may take questions. `ask` gives null where no response came. */
export interface Door {
  url: string
  hasToken: boolean
  ask(question: Question): Promise<Said | null>
}

function doorAt(url: string, host: string, prefix: string, open: () => Promise<Session | null>): Door {
  const idle: Session[] = []
  return {
    url,
    hasToken: false,
    async ask(question) {
      const session = idle.pop() ?? (await open())
      if (!session) return null
      const startedAt = performance.now()
      const reply = await session.request({
        method: question.body ? 'POST' : 'GET',
        path: prefix + question.path,
        host,
        body: question.body && JSON.stringify(question.body),
        timeoutMs: ANSWER_MS,
      })
      idle.push(session)
      if (reply.kind !== 'response') return null
      const { status, json } = reply
      return { status, json, tookMs: performance.now() - startedAt }
    },
  }
}

/** Where the server's client file sends clients. The network's guard holds for that URL, as for any from a stranger. */
async function byClientFile(inquiry: Inquiry): Promise<Door | null> {
  const file = await inquiry.optional(fetchWebFile(inquiry, 'client'))
  const base = file?.status === 200 ? baseUrlIn(file.json) : ''
  if (!/^https?:\/\//.test(base) || !URL.canParse(base)) return null
  const url = new URL(base)
  const prefix = url.pathname.replace(/\/+$/, '')
  return doorAt(url.origin + prefix, url.host, prefix, async () => {
    const opened = await openSession(inquiry.network, url, (place) => inquiry.routesTo(place))
    return opened instanceof Session ? opened : null
  })
}

/** Where other homeservers find it. Most serve their client API there too. */
async function byDiscovery(inquiry: Inquiry): Promise<Door | null> {
  const [wellKnown] = await askWellKnown(inquiry)
  const found: { seen: SeenEndpoint; route: Route }[] = []
  await examineDestination(inquiry, delegateOf(wellKnown?.answer), (_inquiry, seen, route) => {
    found.push({ seen, route })
    return Promise.resolve()
  })
  if (!found[0]) return null
  const { seen, route } = found[0]
  const options = { tlsName: seen.tlsName, needsAltName: true }
  const authority = seen.host.replace(/(:\d+)?$/, `:${seen.port}`)
  return doorAt(`https://${authority}`, seen.host, '', async () => {
    const connection = await connect(inquiry.network, [route], options)
    return connection.kind === 'failed' ? null : new Session(inquiry.network, connection, options)
  })
}

/** The places where a homeserver may be asked. Each is null where there is none. */
export interface Doors {
  signedIn: Door | null
  client: Promise<Door | null>
  federation: Promise<Door | null>
}

/** Their connections end with the network. */
export function publicDoors(network: MatrixNetwork, server: ServerName): Omit<Doors, 'signedIn'> {
  const inquiry = new Inquiry(network, server, 'quick')
  return { client: byClientFile(inquiry), federation: byDiscovery(inquiry) }
}
