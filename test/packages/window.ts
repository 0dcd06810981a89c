// Opens the window from an installed `fedlens`, which first has to fetch Electron: node window.ts PATH FOLDER
// It runs as an ordinary user, with Chromium's sandbox, and with FOLDER, where it is installed, read-only.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import { expect } from '@playwright/test'
import { Zip } from 'zip-lib'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { CHROMIUM_SWITCHES } from '../support/app.ts'
import { root } from '../support/cli.ts'
import { RUNTIME_FOLDER, startMirror } from '../support/electron-mirror.ts'
import { programs } from '../support/programs.ts'
import { scratchDir } from '../support/scratch.ts'
import { attach } from './attach.ts'

const [fedlens, installFolder] = process.argv.slice(2)

/** This checkout's Electron, behind a script that keeps Chromium off the network and lets the test in. */
async function release() {
  const switches = [...CHROMIUM_SWITCHES.filter((one) => one !== '--no-sandbox'), '--remote-debugging-port=0']
  const script = `#!/bin/sh\nexec "$(dirname "$0")/runtime/electron" "$@" '${switches.join("' '")}'\n`
  const zip = new Zip({ compressionLevel: 0 })
  zip.addFolder(path.dirname(programs.electron.path), 'runtime')
  const file = path.join(scratchDir(), 'electron')
  writeFileSync(file, script, { mode: 0o755 })
  zip.addFile(file)
  return await zip.archive()
}

/** Where the checkout has SQLite built for its Electron, the install needs the same build to run on that Electron. */
function lendSqliteBuild() {
  const build = path.join(root, 'node_modules/better-sqlite3/build')
  const installed = path.dirname(createRequire(realpathSync(fedlens)).resolve('better-sqlite3/package.json'))
  if (existsSync(build)) cpSync(build, path.join(installed, 'build'), { recursive: true })
}

const AS_USER = 'mount --bind -o ro "$0" "$0" && exec unshare --map-user=1000 --map-group=1000 "$@"'

lendSqliteBuild()
const mirror = await startMirror(await release())
const lab = await startLab([{ name: 'a.test', fault: 'tls.expired' }])
const [cache, dataDir] = [scratchDir(), scratchDir()]
// On an old Node the launcher asks npm for a newer one, so npm keeps its proxy.
const proxies = Object.fromEntries(Object.entries(process.env).filter(([name]) => /_proxy$/i.test(name)))
const noProxy = `127.0.0.1,${process.env.no_proxy ?? process.env.NO_PROXY ?? ''}`
const env = { ...process.env, ...mirror.env, ...proxies, no_proxy: noProxy, XDG_CACHE_HOME: cache }

const command = [fedlens, '--data-dir', dataDir, ...lab.flags]
const app = spawn('unshare', ['--map-root-user', '--mount', 'sh', '-c', AS_USER, installFolder, ...command], {
  env,
  stdio: ['ignore', 'inherit', 'pipe'],
})
const exited = once(app, 'exit')

try {
  const { page, said } = await attach(app)
  expect(said).toContain(`Fetching it once from ${mirror.host}`)
  expect(said).toContain(path.join(cache, 'fedlens', RUNTIME_FOLDER))
  expect(said).not.toContain('sandbox')
  expect(mirror.downloads).toBe(1)

  await page.getByRole('link', { name: 'Any server' }).click()
  await page.getByLabel('Server name').fill('a.test')
  await page.keyboard.press('Enter')
  await expect(page.getByTestId('answer')).toContainText(/expired/i, { timeout: 120_000 })
  expect(readFileSync(path.join(dataDir, 'fedlens.log'), 'utf8')).toContain('started, on Electron')

  await page.close()
  expect(await exited).toEqual([0, null])
} finally {
  app.kill()
  await exited
  mirror.close()
  await lab.close()
}
