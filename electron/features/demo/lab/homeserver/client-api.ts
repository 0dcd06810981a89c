import { randomBytes } from 'node:crypto'
import { Hono, type HonoRequest } from 'hono'
import { z } from 'zod'
import { serverIn } from '../../../../../shared/basics/server-name.ts'
import type { Clock } from '../../../../../shared/basics/time.ts'
import type { BackoffPolicy, Random } from '../../../../core/backoff/policy.ts'
import { nextSchedule } from '../../../../core/backoff/schedule.ts'
import type { MemorySenderStore } from '../../../../core/sender/in-memory.ts'
import { answerRemoteLookup, type SendQuery } from '../outbound.ts'
import type { DemoRoom } from './community.ts'
import { matrixError } from './synapse-http.ts'

interface DemoSession {
  user_id: string
  device_id: string
}

const Login = z.object({
  type: z.literal('m.login.password'),
  identifier: z.object({ user: z.string() }).optional(),
  user: z.string().optional(),
  password: z.string(),
})

const secret = (bytes: number) => randomBytes(bytes).toString('base64url')

/** Two users with one password: `admin`, and `member`, who is no admin. Secrets are new at every start. */
export class DemoAccounts {
  readonly password = secret(12)
  readonly #serverName: string
  readonly #sessions = new Map<string, DemoSession>()

  constructor(serverName: string) {
    this.#serverName = serverName
  }

  openSession(localpart: string): DemoSession & { access_token: string } {
    const token = `syt_${Buffer.from(localpart).toString('base64url')}_${secret(18)}`
    const session = { user_id: this.#userId(localpart), device_id: randomBytes(5).toString('hex').toUpperCase() }
    this.#sessions.set(token, session)
    return { ...session, access_token: token }
  }

  logIn(body: unknown) {
    const login = Login.safeParse(body).data
    if (!login) throw matrixError(400, 'M_UNKNOWN', 'Invalid login submission')
    const user = (login.identifier?.user ?? login.user ?? '').toLowerCase()
    const localpart = ['admin', 'member'].find((name) => user === name || user === this.#userId(name))
    if (localpart === undefined || login.password !== this.password) {
      throw matrixError(403, 'M_FORBIDDEN', 'Invalid username or password')
    }
    return { ...this.openSession(localpart), home_server: this.#serverName }
  }

  logOut(request: HonoRequest): void {
    this.sessionOf(request)
    this.#sessions.delete(tokenOf(request))
  }

  sessionOf(request: HonoRequest): DemoSession {
    const session = this.#sessions.get(tokenOf(request))
    if (!session) throw matrixError(401, 'M_UNKNOWN_TOKEN', 'Invalid access token passed.', { soft_logout: false })
    return session
  }

  assertAdmin(request: HonoRequest): void {
    if (this.sessionOf(request).user_id === this.#userId('admin')) return
    throw matrixError(403, 'M_FORBIDDEN', 'You are not a server admin')
  }

  #userId(localpart: string): string {
    return `@${localpart}:${this.#serverName}`
  }
}

function tokenOf(request: HonoRequest): string {
  const header = request.header('authorization')
  const token = header === undefined ? request.query('access_token') : /^Bearer (\S+)$/.exec(header)?.[1]
  if (token !== undefined) return token
  throw matrixError(401, 'M_MISSING_TOKEN', header ? 'Invalid Authorization header.' : 'Missing access token')
}

const VERSIONS = Array.from({ length: 12 }, (_, index) => [String(index + 1), 'stable'])

/** `/_matrix/client`: what a user is told about rooms. Nobody here has an invite or a ban. */
export function memberApi(accounts: DemoAccounts, rooms: readonly DemoRoom[]) {
  return new Hono()
    .get('/v3/capabilities', ({ json }) =>
      json({
        capabilities: { 'm.room_versions': { default: '11', available: Object.fromEntries(VERSIONS) as object } },
      }),
    )
    .get('/v3/sync', ({ json }) => json({ next_batch: 's0' }))
    .get('/v3/joined_rooms', ({ req, json }) => {
      const { user_id: userId } = accounts.sessionOf(req)
      return json({ joined_rooms: rooms.filter(({ members }) => members.includes(userId)).map(({ roomId }) => roomId) })
    })
    .get('/v1/room_summary/:id', ({ req, json }) => {
      const room = rooms.find(({ roomId }) => roomId === req.param('id'))
      if (!room) throw matrixError(400, 'M_UNKNOWN', 'Missing via to query remote room')
      const { roomId, name, members } = room
      return json({
        room_id: roomId,
        name,
        num_joined_members: members.length,
        room_version: '11',
        join_rule: 'public',
      })
    })
}

export interface OutboundApiParts {
  accounts: DemoAccounts
  store: MemorySenderStore
  sendQuery: SendQuery
  clock: Clock
  random: Random
  policy: BackoffPolicy
}

const KeyQuery = z.object({ device_keys: z.record(z.string(), z.unknown()) }).catch({ device_keys: {} })

/** The client requests that make a homeserver contact another. */
export function outboundRequestsApi({ accounts, store, sendQuery, clock, random, policy }: OutboundApiParts) {
  /** As in Synapse, this obeys the backoff, and a failure starts one. */
  async function failureAt(destination: string): Promise<string | null> {
    const schedule = store.schedule(destination)
    if (schedule && schedule.nextAttemptAt > clock.now()) return 'Not ready for retry'
    const result = await sendQuery(destination)
    if (result.kind === 'answered') return null
    const inputs = { now: clock.now(), random, policy }
    store.setSchedule(destination, nextSchedule(schedule, { kind: 'failure' }, inputs).schedule)
    return result.reason
  }

  return new Hono()
    .get('/profile/:user/displayname', async ({ req }) => {
      const { status, body } = await answerRemoteLookup(sendQuery, req.param('user'))
      return Response.json(body, { status })
    })
    .post('/keys/query', async ({ req, json }) => {
      accounts.sessionOf(req)
      const query = KeyQuery.parse(await req.json<unknown>().catch(() => null))
      const failures = new Map<string, object>()
      for (const destination of Object.keys(query.device_keys).map(serverIn)) {
        const message = await failureAt(destination)
        if (message !== null) failures.set(destination, { status: 503, message })
      }
      return json({ device_keys: {}, failures: Object.fromEntries(failures) })
    })
}
