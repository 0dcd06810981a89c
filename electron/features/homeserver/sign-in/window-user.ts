import { existsSync } from 'node:fs'
import { readFile, rm } from 'node:fs/promises'
import path from 'node:path'
import { z } from 'zod'
import type { Context } from '../../../core/app/context.ts'
import { writeSealedFile } from '../../../core/app/secret-storage.ts'
import { ADMIN_PROBLEMS, AdminError } from '../../../core/homeserver-api/admin-error.ts'
import { SessionToken } from '../../../core/homeserver-api/tokens.ts'
import { userAccount, type Account } from '../account.ts'
import type { HomeserverConnection } from '../connection.ts'
import { readTokenFile, resumeSession, type Credentials } from './credentials.ts'

const SavedUser = z.object({
  url: z.string(),
  sshHost: z.string().nullable(),
  userId: z.string(),
  refusal: z.object({ problem: z.enum(ADMIN_PROBLEMS), message: z.string() }).nullable(),
  secret: z.union([SessionToken, z.object({ tokenFile: z.string() })]),
})

type Connect = (sshHost: string | null, work: (connection: HomeserverConnection) => Promise<void>) => Promise<void>

/** The window's one account without admin rights. It outlasts a restart where there is a keychain. */
export function windowUser(context: Context, connect: Connect) {
  const file = path.join(context.dataDir, 'tokens', 'user')
  let current: { account: Account; isSignedOut: boolean; isSaved: boolean } | null = null

  function save({ url, connection, userId, adminRefusal }: Account, secret: z.infer<typeof SavedUser>['secret']) {
    const refusal = adminRefusal && { problem: adminRefusal.problem, message: adminRefusal.message }
    const saved = { url, sshHost: connection.sshHost, userId, refusal, secret }
    return writeSealedFile(context.vault, file, JSON.stringify(saved))
  }

  function saveRefreshedTokens(account: Account): void {
    const { refresher } = account.connection
    if (refresher) refresher.save = (session) => save(account, session)
  }

  async function signOut(): Promise<void> {
    const leaving = current
    current = null
    await leaving?.account.connection.leave()
    await rm(file, { force: true })
  }

  return {
    signOut,
    get: () => current,

    async adopt(account: Account, credentials: Credentials): Promise<void> {
      await signOut()
      const adopted = (current = { account, isSignedOut: false, isSaved: false as boolean })
      saveRefreshedTokens(account)
      const secret = credentials.kind === 'token-file' ? { tokenFile: credentials.file } : account.session
      adopted.isSaved = (await save(account, secret).catch(context.report)) ?? false
    },

    /** Sends nothing, so a homeserver that is down costs no sign-in. */
    async resume(): Promise<void> {
      if (!context.vault || !existsSync(file)) return
      const text = await context.vault.decrypt(await readFile(file))
      const { url, sshHost, userId, refusal, secret } = SavedUser.parse(JSON.parse(text))
      const saved = 'tokenFile' in secret ? { token: readTokenFile(secret.tokenFile), isOurs: false } : secret
      await connect(sshHost, (connection) => {
        const at = { context, connection, url }
        const user = userAccount({ ...at, realm: 'own', session: resumeSession(at, saved) }, userId, 'user')
        const adminRefusal = refusal && new AdminError(refusal.problem, refusal.message)
        current = { account: { ...user, adminRefusal }, isSignedOut: false, isSaved: true }
        saveRefreshedTokens(current.account)
        return Promise.resolve()
      })
    },

    /** A session whose token is not saved could never be used again, and is ended. */
    async close(): Promise<void> {
      if (current?.isSaved) current.account.connection.cleanup.keepSession()
      await current?.account.connection.leave()
    },
  }
}
