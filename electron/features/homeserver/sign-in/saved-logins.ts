import { existsSync, mkdirSync, rmSync } from 'node:fs'
import path from 'node:path'
import { z } from 'zod'
import { FedlensError, messageOf } from '../../../../shared/basics/errors.ts'
import { shellQuote } from '../../../../shared/basics/text.ts'
import { isSameAddress, type HomeserverAddress } from '../../../../shared/homeserver/homeserver.ts'
import { lockInFolder } from '../../../core/app/folder-lock.ts'
import { loginFile } from '../../../core/app/paths.ts'
import { writePrivateFile } from '../../../core/app/secret-storage.ts'
import { readSmallFile } from '../../../core/files/small-file.ts'
import { SessionToken } from '../../../core/homeserver-api/tokens.ts'
import { parseJson } from '../../../core/net/http.ts'
import type { SharedSession } from './refresh.ts'

/** What `fedlens login` saves. The session goes only to this address, through this SSH host. */
const SavedLogin = z.object({
  format: z.literal(1),
  serverName: z.string(),
  userId: z.string(),
  url: z.url(),
  sshHost: z.string().nullable(),
  /** From `--ca` and `--connect-to`. They apply to the homeserver and its sign-in service, and to no other server. */
  network: z.object({ caFile: z.string().optional(), connectTo: z.array(z.string()).optional() }),
  signingKeyFile: z.string().nullable(),
  metricsUrls: z.array(z.string()),
  session: SessionToken,
})
export type SavedLogin = z.infer<typeof SavedLogin>

/** The private file with one homeserver's sign-in. It is changed only under its lock. */
export class LoginFile {
  readonly serverName: string
  readonly path: string

  constructor(dataDir: string, serverName: string) {
    this.serverName = serverName
    this.path = loginFile(dataDir, serverName)
  }

  /** Null if there is none. */
  read(): SavedLogin | null {
    if (!existsSync(this.path)) return null
    const { text } = readSmallFile(this.path, 'saved sign-in')
    const parsed = SavedLogin.safeParse(parseJson(Buffer.from(text)))
    if (parsed.success) return parsed.data
    throw new FedlensError('invalid-input', {
      text: `The saved sign-in in ${this.path} is damaged, or is from a later Fedlens. Sign in again:`,
      command: `fedlens login ${shellQuote(this.serverName)}`,
    })
  }

  /** The same, but null for a file that cannot be read too. */
  readIfIntact(): SavedLogin | null {
    try {
      return this.read()
    } catch {
      return null
    }
  }

  /** Saves what `change` gives, or with null removes the file. Returns what was saved before. */
  async replace(change: (saved: SavedLogin | null) => SavedLogin | null): Promise<SavedLogin | null> {
    let release
    try {
      release = await this.#lock()
      const before = this.readIfIntact()
      const after = change(before)
      if (after) this.#write(after)
      else rmSync(this.path, { force: true })
      return before
    } catch (error) {
      throw new FedlensError('storage', `Cannot change the saved sign-in in ${this.path}: ${messageOf(error)}`)
    } finally {
      await release?.()
    }
  }

  /** Whatever session is saved for this address, now or later. */
  sharedSession(address: HomeserverAddress, signInCommand: string): SharedSession {
    const current = () => {
      const saved = this.readIfIntact()
      return saved && isSameAddress(saved, address) ? saved : null
    }
    return {
      advice: () =>
        this.readIfIntact() && !current()
          ? { text: 'The new one is for another address. Start this command again.', command: null }
          : { text: 'Sign in again:', command: signInCommand },
      lock: () => this.#lock(),
      read: () => current()?.session ?? null,
      write: (session) => {
        const saved = current()
        if (saved) this.#write({ ...saved, session })
      },
    }
  }

  async #lock(): Promise<() => Promise<void>> {
    const folder = path.dirname(this.path)
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    return await lockInFolder(folder, path.basename(this.path))
  }

  #write(login: SavedLogin): void {
    writePrivateFile(this.path, `${JSON.stringify(login, null, 2)}\n`)
  }
}
