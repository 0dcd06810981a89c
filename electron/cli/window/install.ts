import { existsSync } from 'node:fs'
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { lock } from 'proper-lockfile'
import { extract } from 'zip-lib'
import { codeOf, FedlensError } from '../../../shared/basics/errors.ts'
import type { CommonFlags } from '../flags.ts'
import { tell } from '../output.ts'
import { download, sourceName, trustsMirror } from './download.ts'
import { explainFailure } from './install-failure.ts'
import { isInstalled, markerIn, type RuntimeHome } from './runtime-home.ts'

const STAGING = 'partial-'
/** A lock that has not been renewed for this long was left by a process that was killed. */
const STALE_MS = 5000
const RETRY_MS = 250

const remove = (file: string) => rm(file, { recursive: true, force: true })

/** Waits until no other process is fetching into the folder. Returns the function that ends this one's turn. */
async function takeTurn(folder: string): Promise<() => Promise<void>> {
  // A lock that is lost, as in a laptop's sleep, costs a second download at worst: each has its own staging folder.
  const options = { lockfilePath: path.join(folder, 'fetch.lock'), stale: STALE_MS, onCompromised: () => undefined }
  for (let tries = 0; ; tries++) {
    try {
      const release = await lock(folder, options)
      return () => release().catch(() => undefined)
    } catch (error) {
      if (codeOf(error) !== 'ELOCKED') throw error
      if (tries === 0) tell('Another Fedlens began to fetch Electron. Waiting for it…')
      await sleep(RETRY_MS)
    }
  }
}

async function fetchInto(home: RuntimeHome, flags: CommonFlags): Promise<void> {
  const { folder, version, executable } = home
  tell(`The window needs Electron ${version}. Fetching it once from ${sourceName()}: about 120 MB, 300 MB unpacked.`)
  tell(`It goes into ${folder}. Commands, and fedlens serve, work without it.`)
  if (trustsMirror()) tell("It is checked against that source's own checksums, as electron_use_remote_checksums asks.")

  const leftovers = (await readdir(folder)).filter((name) => name.startsWith(STAGING))
  for (const name of leftovers) await remove(path.join(folder, name))
  const staging = await mkdtemp(path.join(folder, STAGING))
  try {
    const [unpacked, dist] = [path.join(staging, 'dist'), path.join(folder, 'dist')]
    await extract(await download(home, staging, flags), unpacked, { safeSymlinksOnly: true })
    if (!existsSync(path.join(unpacked, executable))) throw new Error(`the archive holds no ${executable}`)
    await remove(dist)
    await rename(unpacked, dist)
    await writeFile(markerIn(home), executable)
  } finally {
    await remove(staging)
  }
}

/** Puts Electron into its folder, whole or not at all, however many processes ask at once. */
export async function install(home: RuntimeHome, flags: CommonFlags): Promise<void> {
  try {
    await mkdir(home.folder, { recursive: true })
    const endTurn = await takeTurn(home.folder)
    try {
      if (!isInstalled(home)) await fetchInto(home, flags)
    } finally {
      await endTurn()
    }
  } catch (error) {
    if (error instanceof FedlensError) throw error
    if (!isInstalled(home)) throw new FedlensError('failed', explainFailure(error, home), { cause: error })
  }
}
