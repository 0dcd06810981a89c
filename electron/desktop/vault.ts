import { safeStorage } from 'electron'
import type { Vault } from '../services/app/context.ts'

/* eslint-disable @typescript-eslint/no-deprecated -- before Electron 42, the synchronous calls are all there is. */

const isAsync = () => 'encryptStringAsync' in safeStorage

/** Without a keyring, Linux falls back on a key that is the same on every computer. */
function hasKeyring(): boolean {
  return process.platform !== 'linux' || !['basic_text', 'unknown'].includes(safeStorage.getSelectedStorageBackend())
}

export const safeStorageVault: Vault = {
  async reallyEncrypts() {
    if (!hasKeyring()) return false
    return isAsync() ? await safeStorage.isAsyncEncryptionAvailable() : safeStorage.isEncryptionAvailable()
  },

  async encrypt(text) {
    return isAsync() ? await safeStorage.encryptStringAsync(text) : safeStorage.encryptString(text)
  },

  async decrypt(data) {
    return isAsync() ? (await safeStorage.decryptStringAsync(data)).result : safeStorage.decryptString(data)
  },
}
