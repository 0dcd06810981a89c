// Fetches Electron's binary where the tests do not find one, and says why if it cannot.
import { createRequire } from 'node:module'
import { programs } from '../test/support/programs.ts'

const require = createRequire(import.meta.url)

function giveUp(reason) {
  console.error(`Electron could not be fetched: ${reason}.`)
  process.exit(1)
}

/** Electron's installer says only "fetch failed", and drops the cause. */
function explaining(fetch) {
  return async (url, options) => {
    const { host } = new URL(url)
    const advice = 'Set ELECTRON_MIRROR to use a mirror, or ELECTRON_GET_USE_PROXY=1 to go through HTTPS_PROXY'
    const response = await fetch(url, options).catch(({ message, cause }) =>
      giveUp(`${host} cannot be reached (${cause?.message || cause?.code || message}). ${advice}`),
    )
    return response.ok ? response : giveUp(`${host} answered ${response.status}. ${advice}`)
  }
}

if (!programs.electron.path) {
  const override = process.env.ELECTRON_OVERRIDE_DIST_PATH
  if (override) giveUp(`ELECTRON_OVERRIDE_DIST_PATH names ${override}, which holds none. Unset it`)
  console.error(`Fetching Electron ${require('electron/package.json').version} for the window tests, once…`)
  globalThis.fetch = explaining(fetch)
  require('electron/install.js')
}
