import { mkdir, readFile, rm, writeFile } from 'node:fs/promises'
import path from 'node:path'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { Homeserver } from '../../../shared/homeservers/types.ts'
import { homeserverStore } from '../../store/homeservers.ts'
import type { Context } from '../app/context.ts'
import { readTokenFile, type Credentials, type Link, type Session } from './link.ts'

/** Tokens between runs: as the path of the user's own file, or encrypted in a file beside the database, or not at all. */
export function keptTokens(context: Context) {
  const homeservers = context.use(homeserverStore)
  const folder = path.join(context.dataDir, 'tokens')
  const fileOf = (id: number) => path.join(folder, String(id))

  async function drop(id: number): Promise<void> {
    homeservers.setTokenKeeping(id, 'memory', null)
    await rm(fileOf(id), { force: true })
  }

  async function decrypt({ id, url, sshHost }: Homeserver): Promise<Session> {
    const refusal = (cause?: unknown) =>
      new FedlensError('failed', "The saved token cannot be read without this computer's keychain. Sign in again.", {
        cause,
      })
    const text = await readFile(fileOf(id))
      .then((data) => context.vault?.decrypt(data))
      .catch((cause: unknown) => Promise.reject(refusal(cause)))
    // The URL and the SSH host are sealed in with the token, so that editing the database cannot send it elsewhere.
    const kept = JSON.parse(text ?? '{}') as { url?: string; sshHost?: string | null; session: Session }
    if (kept.url !== url || (kept.sshHost ?? null) !== sshHost) throw refusal()
    return kept.session
  }

  return {
    drop,

    async keep({ id, url, wire, session }: Link, credentials: Credentials): Promise<void> {
      await drop(id)
      if (credentials.kind === 'token-file') {
        homeservers.setTokenKeeping(id, 'file', credentials.file)
      } else if (await context.vault?.reallyEncrypts()) {
        const sealed = (await context.vault?.encrypt(JSON.stringify({ url, sshHost: wire.sshHost, session }))) ?? ''
        await mkdir(folder, { recursive: true, mode: 0o700 })
        await writeFile(fileOf(id), sealed, { mode: 0o600 })
        homeservers.setTokenKeeping(id, 'encrypted', null)
      }
    },

    async read(homeserver: Homeserver): Promise<Session> {
      const { tokenFile } = homeserver
      return tokenFile === null ? await decrypt(homeserver) : { token: readTokenFile(tokenFile), isOurs: false }
    },
  }
}
