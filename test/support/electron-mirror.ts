import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import https from 'node:https'
import path from 'node:path'
import { root } from './cli.ts'

export const ELECTRON_VERSION = JSON.parse(readFileSync(path.join(root, 'node_modules/electron/package.json'))).version

/** What Electron is fetched into, within the cache. */
export const RUNTIME_FOLDER = `electron-${ELECTRON_VERSION}-${process.platform}-${process.arch}`
const ARCHIVE = `electron-v${ELECTRON_VERSION}-${process.platform}-${process.arch}.zip`

/** Whatever this computer sets that could send a download elsewhere, or spare it. */
const unset = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /electron|_proxy$/i.test(name))
    .map((name) => [name, undefined]),
)

/**
 * Serves `zip` on loopback as Electron's release, with a list of checksums that `env` tells Fedlens to trust.
 * `downloads` counts the requests for it, and `intercept(response, serve)` may take them over.
 */
export async function startMirror(zip, { tls } = {}) {
  const sums = `${createHash('sha256').update(zip).digest('hex')} *${ARCHIVE}\n`
  function respond({ url }, response) {
    if (url === `/v${ELECTRON_VERSION}/SHASUMS256.txt`) return response.end(sums)
    if (url !== `/v${ELECTRON_VERSION}/${ARCHIVE}`) return response.writeHead(404).end()
    mirror.downloads++
    const serve = () => response.end(zip)
    return mirror.intercept ? mirror.intercept(response, serve) : serve()
  }
  const server = tls ? https.createServer(tls, respond) : http.createServer(respond)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const host = `127.0.0.1:${server.address().port}`
  const mirror = {
    host,
    env: { ...unset, ELECTRON_MIRROR: `${tls ? 'https' : 'http'}://${host}/`, electron_use_remote_checksums: '1' },
    downloads: 0,
    intercept: null,
    close: () => server.close().closeAllConnections(),
  }
  return mirror
}
