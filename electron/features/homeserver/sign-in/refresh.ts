import { messageOf, type ErrorText } from '../../../../shared/basics/errors.ts'
import { AdminError } from '../../../core/homeserver-api/admin-error.ts'
import { textAt, type ApiReply, type ApiRequest, type HttpClient } from '../../../core/homeserver-api/http-client.ts'
import { refreshLogin } from '../../../core/homeserver-api/sign-in.ts'
import { sessionFrom, type IssuedTokens, type SessionToken } from '../../../core/homeserver-api/tokens.ts'
import type { AtHomeserver, Refresher } from '../connection.ts'
import { withAuthorizationServer } from './authorization-server.ts'

/** A saved session that other processes use too. */
export interface SharedSession {
  /** Resolves with the function that releases the lock. */
  lock(): Promise<() => Promise<void>>
  /** Null once it is no longer saved. */
  read(): SessionToken | null
  /** To be called under the lock. */
  write(session: SessionToken): void
  /** What the user can do once it has ended. */
  advice(): ErrorText
}

/** Other processes may each replace the token while one request is under way. */
const MAX_RESENDS = 3

const isTokenRefused = ({ status, json }: ApiReply) => status === 401 && textAt(json, 'errcode') === 'M_UNKNOWN_TOKEN'

/**
 * Gives each request of a connection a current token. A refresh token works once, so a shared session is refreshed
 * under its lock, and only if no other process has done so meanwhile. The session object changes in place.
 */
export class TokenRefresher implements Refresher {
  save: Refresher['save'] = null
  readonly #at: AtHomeserver
  readonly #session: SessionToken
  readonly #shared: SharedSession | null
  /** The access token that the shared session had when it was last read or written. */
  #savedToken: string
  #hasEnded = false
  #replacing: Promise<void> | null = null

  constructor(at: AtHomeserver, session: SessionToken, shared: SharedSession | null = null) {
    this.#at = at
    this.#session = session
    this.#shared = shared
    this.#savedToken = session.token
    if (shared) this.save = (refreshed) => shared.write(refreshed)
  }

  async send(request: ApiRequest, http: HttpClient): Promise<ApiReply> {
    const session = this.#session
    if (request.token === undefined) return http(request)
    if (this.#isDue()) await this.#replace(session.token)
    for (let resends = 0; ; resends++) {
      const { token } = session
      const reply = await http({ ...request, token })
      if (!isTokenRefused(reply) || resends === MAX_RESENDS) return reply
      await this.#replace(token)
    }
  }

  async settled(): Promise<void> {
    await this.#replacing?.catch(() => undefined)
  }

  #isDue(): boolean {
    return this.#at.context.clock.now() >= (this.#session.refresh?.dueAt ?? Infinity)
  }

  async #replace(staleToken: string): Promise<void> {
    if (this.#session.token === staleToken)
      this.#replacing ??= this.#replaceUnderLock().finally(() => (this.#replacing = null))
    await this.#replacing
  }

  async #replaceUnderLock(): Promise<void> {
    // On a full disk there is no lock, and a watch must still go on.
    const release = await this.#shared?.lock().catch(() => null)
    try {
      const saved = this.#shared?.read()
      if (saved && saved.token !== this.#savedToken) {
        this.#use(saved)
        this.#savedToken = saved.token
        if (!this.#isDue()) return
      }
      await this.#refresh()
    } finally {
      await release?.()
    }
  }

  async #refresh(): Promise<void> {
    const { context, url } = this.#at
    const session = this.#session
    const { refresh } = session
    const askedAt = context.clock.now()
    const issued = refresh && !this.#hasEnded ? await this.#requestTokens(refresh.token) : null
    if (!issued) {
      this.#hasEnded = true
      const { text, command } = this.#shared?.advice() ?? { text: 'Sign in again.', command: null }
      const problem = `The sign-in at ${url} has ended: it expired, or was signed out.`
      throw new AdminError('expired-token', { text: `${problem} ${text}`, command })
    }
    this.#use(sessionFrom({ ...issued, refreshToken: issued.refreshToken ?? refresh?.token }, askedAt))
    try {
      await this.save?.(session)
      this.#savedToken = session.token
    } catch (error) {
      context.warn(`The renewed sign-in was not saved, so you may have to sign in again. ${messageOf(error)}`)
    }
  }

  #requestTokens(refreshToken: string): Promise<IssuedTokens | null> {
    const { connection, url } = this.#at
    const { oauth: client } = this.#session
    if (!client) return refreshLogin(connection.httpWithoutPauses, url, refreshToken)
    return withAuthorizationServer(this.#at, (oauth, http) => oauth.refresh(http, client, refreshToken))
  }

  #use({ token, isOurs, refresh, oauth }: SessionToken): void {
    Object.assign(this.#session, { token, isOurs, refresh, oauth })
    this.#hasEnded = false
  }
}
