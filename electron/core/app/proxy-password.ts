import { existsSync, readFileSync, rmSync } from 'node:fs'
import path from 'node:path'
import { FedlensError } from '../../../shared/basics/errors.ts'
import type { SecretStorage } from '../../../shared/watch/channel.ts'
import { hasPassword, withoutPassword } from '../net/proxy.ts'
import type { settingsStore } from '../store/settings.ts'
import { writePrivateFile, writeSealedFile, type Vault } from './secret-storage.ts'

const LOCKED = "The proxy's password cannot be read without this computer's keychain. Enter it again in Settings."

/**
 * The password of the proxy in Settings: sealed by the keychain, in a private file, or only in memory. It is kept as
 * the proxy's whole URL, so that editing the database cannot send it elsewhere.
 */
export class ProxyPassword {
  readonly #vault: Vault | null
  readonly #files: { plain: string; encrypted: string }
  #kept: { url: string; keeping: SecretStorage } | null = null

  constructor(dataDir: string, vault: Vault | null) {
    const plain = path.join(dataDir, 'proxy-password')
    this.#vault = vault
    this.#files = { plain, encrypted: `${plain}.sealed` }
  }

  /** Moves a password out of a database of format 6 or older, and reads one that needs no keychain. */
  load(store: ReturnType<typeof settingsStore>): void {
    const { plain } = this.#files
    const { proxy } = store.read()
    if (proxy && hasPassword(proxy)) {
      writePrivateFile(plain, proxy)
      store.write({ proxy: withoutPassword(proxy) })
    }
    if (existsSync(plain)) this.#kept = { url: readFileSync(plain, 'utf8'), keeping: 'plain' }
  }

  /** Reads a sealed password, or seals a plain one where there is a keychain now. */
  async unseal(): Promise<void> {
    const vault = this.#vault
    if (this.#kept) return this.keep(this.#kept.url, true)
    if (!vault || !existsSync(this.#files.encrypted)) return
    try {
      this.#kept = { url: await vault.decrypt(readFileSync(this.#files.encrypted)), keeping: 'encrypted' }
    } catch (cause) {
      throw new FedlensError('failed', LOCKED, { cause })
    }
  }

  /** Null if no password is available for this proxy. */
  keptFor(proxy: string | null): { url: string; keeping: SecretStorage } | null {
    return this.#kept && withoutPassword(this.#kept.url) === proxy ? this.#kept : null
  }

  /** Replaces what is kept. A URL with no password leaves nothing. */
  async keep(url: string | null, mayKeepPlain: boolean): Promise<void> {
    const kept = url && hasPassword(url) ? { url, keeping: await this.#write(url, mayKeepPlain) } : null
    for (const [keeping, file] of Object.entries(this.#files))
      if (keeping !== kept?.keeping) rmSync(file, { force: true })
    this.#kept = kept
  }

  async #write(url: string, mayKeepPlain: boolean): Promise<SecretStorage> {
    if (await writeSealedFile(this.#vault, this.#files.encrypted, url)) return 'encrypted'
    if (mayKeepPlain) writePrivateFile(this.#files.plain, url)
    return mayKeepPlain ? 'plain' : 'memory'
  }
}
