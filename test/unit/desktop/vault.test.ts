import { afterEach, describe, expect, it, vi } from 'vitest'

const real = process.platform
const runOn = (value) => Object.defineProperty(process, 'platform', { value })
afterEach(() => runOn(real))

/**
 * The vault over a `safeStorage` that behaves as Electron's documentation and source say. `tag` is that of the key in
 * use; with none, sealing fails. test/e2e/desktop-session.spec.ts has the real one.
 */
async function vaultOn(platform, api, tag, { desktop = 'gnome_libsecret', switches = [] } = {}) {
  function seal(text) {
    if (!tag) throw new Error('Error while encrypting the text provided to safeStorage.')
    return Buffer.from(tag + text)
  }
  const open = (data) => data.toString().slice(3)
  const calls = {
    sync: { isEncryptionAvailable: () => tag !== null, encryptString: seal, decryptString: open },
    async: {
      isAsyncEncryptionAvailable: async () => true,
      encryptStringAsync: async (text) => seal(text),
      decryptStringAsync: async (data) => ({ result: open(data), shouldReEncrypt: false }),
    },
  }
  vi.resetModules()
  vi.doMock('electron', () => ({
    app: { commandLine: { hasSwitch: (name) => switches.includes(name) } },
    safeStorage: { ...calls[api], ...(platform === 'linux' && { getSelectedStorageBackend: () => desktop }) },
  }))
  const { safeStorageVault } = await import('../../../electron/desktop/vault.ts')
  runOn(platform)
  return safeStorageVault
}

describe.each(['sync', 'async'])('with the %s API, the vault', (api) => {
  it.each([
    ['linux', 'v11', {}],
    ['linux', 'v12', {}],
    ['linux', 'v11', { desktop: 'basic_text' }],
    ['darwin', 'v10', {}],
    ['win32', 'v10', {}],
  ])("encrypts on %s with the keychain's key, %s %j", async (platform, tag, options) => {
    const vault = await vaultOn(platform, api, tag, options)
    const sealed = await vault.encrypt('secret')
    expect([await vault.reallyEncrypts(), vault.isUnprotected(sealed)]).toEqual([true, false])
    expect(await vault.decrypt(sealed)).toBe('secret')
  })

  it.each([
    ['a GNOME desktop with the built-in key', 'linux', 'v10', {}],
    ['a key that it does not know', 'linux', 'v99', {}],
    ['a system that it does not know', 'freebsd', 'v10', {}],
    ['a mock Keychain', 'darwin', 'v10', { switches: ['use-mock-keychain'] }],
    ['no keyring', 'linux', null, {}],
    ['a Keychain that the user refused', 'darwin', null, {}],
    ['a DPAPI that fails', 'win32', null, {}],
  ])('reports no keychain for %s', async (_, platform, tag, options) => {
    expect(await (await vaultOn(platform, api, tag, options)).reallyEncrypts()).toBe(false)
  })
})
