import { randomBytes } from 'node:crypto'
import type { HonoRequest } from 'hono'
import { z } from 'zod'
import { matrixError } from './matrix-error.ts'

export interface Session {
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
export class Accounts {
  readonly password = secret(12)
  readonly #serverName: string
  readonly #sessions = new Map<string, Session>()

  constructor(serverName: string) {
    this.#serverName = serverName
  }

  openSession(localpart: string): Session & { access_token: string } {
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

  sessionOf(request: HonoRequest): Session {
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
