import { createDecipheriv, pbkdf2Sync } from 'node:crypto'
import { app, safeStorage } from 'electron'
import type { Vault } from '../core/app/secret-storage.ts'

/* eslint-disable @typescript-eslint/no-deprecated -- before Electron 42, the synchronous calls are all there is. */

const isAsync = () => 'encryptStringAsync' in safeStorage

/**
 * Chromium prefixes encrypted data with the tag of the key that it used (components/os_crypt), in both APIs. That is the
 * only evidence: `isAsyncEncryptionAvailable()` is true with no keyring, and the "back end" only names the desktop.
 */
const KEYCHAIN_TAGS: Partial<Record<NodeJS.Platform, string[]>> = {
  // The Secret Service or KWallet, and the Secret portal.
  linux: ['v11', 'v12'],
  // The Keychain, and DPAPI. Neither system falls back on another key.
  darwin: ['v10'],
  win32: ['v10'],
}
const TAG_LENGTH = 3

const tagOf = (data: Buffer) => data.toString('latin1', 0, TAG_LENGTH)

function isByKeychain(data: Buffer): boolean {
  if (process.platform === 'darwin' && app.commandLine.hasSwitch('use-mock-keychain')) return false
  return KEYCHAIN_TAGS[process.platform]?.includes(tagOf(data)) ?? false
}

const isByBuiltInKey = (data: Buffer) => process.platform === 'linux' && tagOf(data) === 'v10'

/** The key is the same on every computer. With no keyring, the synchronous API refuses to decrypt even this. */
function decryptWithBuiltInKey(data: Buffer): string {
  const key = pbkdf2Sync('peanuts', 'saltysalt', 1, 16, 'sha1')
  const cipher = createDecipheriv('aes-128-cbc', key, ' '.repeat(16))
  return Buffer.concat([cipher.update(data.subarray(TAG_LENGTH)), cipher.final()]).toString()
}

async function encrypt(text: string): Promise<Buffer> {
  return isAsync() ? await safeStorage.encryptStringAsync(text) : safeStorage.encryptString(text)
}

export const safeStorageVault: Vault = {
  // Encryption fails where the keychain is absent, locked or refused by the user.
  reallyEncrypts: () => encrypt('Which key seals this?').then(isByKeychain, () => false),

  isUnprotected: (data) => !isByKeychain(data),

  encrypt,

  async decrypt(data) {
    if (isByBuiltInKey(data)) return decryptWithBuiltInKey(data)
    return isAsync() ? (await safeStorage.decryptStringAsync(data)).result : safeStorage.decryptString(data)
  },
}
