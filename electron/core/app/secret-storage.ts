import { mkdirSync, renameSync, writeFileSync } from 'node:fs'
import path from 'node:path'

/** The operating system's secret storage. */
export interface Vault {
  /** False where it would only obfuscate. */
  reallyEncrypts(): Promise<boolean>
  encrypt(text: string): Promise<Buffer>
  decrypt(data: Buffer): Promise<string>
  /** Whether no keychain protects these sealed bytes. A vault with only one key leaves it out. */
  isUnprotected?(data: Buffer): boolean
}

/** Writes a file that only its owner can read. It may be the only copy of a secret, so it is replaced whole or not at all. */
export function writePrivateFile(file: string, data: string | Buffer): void {
  const draft = `${file}.${process.pid}.new`
  mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 })
  writeFileSync(draft, data, { mode: 0o600, flush: true })
  renameSync(draft, file)
}

/** Saves the text only if a keychain protects it, and says whether it did. */
export async function writeSealedFile(vault: Vault | null, file: string, text: string): Promise<boolean> {
  if (!vault || !(await vault.reallyEncrypts())) return false
  writePrivateFile(file, await vault.encrypt(text))
  return true
}
