import { readFile, rm } from 'node:fs/promises'
import path from 'node:path'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { Homeserver, HomeserverAddress } from '../../../shared/homeserver/homeserver.ts'
import type { Context } from '../../core/app/context.ts'
import { writeSealedFile } from '../../core/app/secret-storage.ts'
import type { SessionToken } from '../../core/homeserver-api/tokens.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import type { AdminSession } from './session.ts'
import { readTokenFile, type Credentials } from './sign-in/credentials.ts'

/** Tokens between runs: as the path of the user's own file, or encrypted in a file beside the database, or not at all. */
export function savedTokens(context: Context) {
  const homeservers = context.use(homeserverStore)
  const fileOf = (id: number) => path.join(context.dataDir, 'tokens', String(id))

  async function drop(id: number): Promise<void> {
    homeservers.setTokenKeeping(id, 'memory', null)
    await rm(fileOf(id), { force: true })
  }

  async function seal({ id, url, sshHost }: HomeserverAddress & { id: number }, session: SessionToken): Promise<void> {
    if (await writeSealedFile(context.vault, fileOf(id), JSON.stringify({ url, sshHost, session })))
      homeservers.setTokenKeeping(id, 'encrypted', null)
  }

  function saveRefreshedTokens({ id, url, connection: { refresher, sshHost } }: AdminSession): void {
    if (refresher) refresher.save = (session) => seal({ id, url, sshHost }, session)
  }

  async function decrypt({ id, url, sshHost }: Homeserver): Promise<SessionToken> {
    const refusal = (cause?: unknown) =>
      new FedlensError('failed', "The saved token cannot be read without this computer's keychain. Sign in again.", {
        cause,
      })
    const refuse = (cause: unknown) => Promise.reject(refusal(cause))
    const sealed = await readFile(fileOf(id)).catch(refuse)
    const text = (await context.vault?.decrypt(sealed).catch(refuse)) ?? '{}'
    // The URL and the SSH host are sealed in with the token, so that editing the database cannot send it elsewhere.
    const saved = JSON.parse(text) as { url?: string; sshHost?: string | null; session: SessionToken }
    if (saved.url !== url || (saved.sshHost ?? null) !== sshHost) throw refusal()

    // Earlier releases took Chromium's built-in key for a keychain's, and stored "encrypted".
    const isUnprotected = context.vault?.isUnprotected?.(sealed) ?? false
    homeservers.setTokenKeeping(id, isUnprotected ? 'obfuscated' : 'encrypted', null)
    if (isUnprotected) await seal({ id, url, sshHost }, saved.session).catch(context.report)
    return saved.session
  }

  return {
    drop,
    saveRefreshedTokens,

    /** The entry moves to the address that this token was given for. */
    async keep(admin: AdminSession, credentials: Credentials): Promise<void> {
      const { id, url, connection, session } = admin
      await drop(id)
      saveRefreshedTokens(admin)
      homeservers.setAddress(id, { url, sshHost: connection.sshHost })
      if (credentials.kind === 'token-file') homeservers.setTokenKeeping(id, 'file', credentials.file)
      else await seal({ id, url, sshHost: connection.sshHost }, session)
    },

    async read(homeserver: Homeserver): Promise<SessionToken> {
      const { tokenFile } = homeserver
      return tokenFile === null ? await decrypt(homeserver) : { token: readTokenFile(tokenFile), isOurs: false }
    },
  }
}
