import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { codeOf } from '../../../shared/basics/errors.ts'
import { SECOND_MS } from '../../../shared/basics/time.ts'

/** A process keeps its lock fresh, so an older one is that of a process that died. */
const STALE_MS = 5 * SECOND_MS
const RETRY_MS = 100

/** Waits until no other process has the lock of this name in the folder. Returns the function that releases it. */
export async function lockInFolder(folder: string, name: string, onWait?: () => void): Promise<() => Promise<void>> {
  const { lock } = await import('proper-lockfile')
  const options = { realpath: false, stale: STALE_MS, onCompromised: () => undefined }
  for (let tries = 0; ; tries++) {
    try {
      const release = await lock(path.join(folder, name), options)
      return () => release().catch(() => undefined)
    } catch (error) {
      if (codeOf(error) !== 'ELOCKED') throw error
      if (tries === 0) onWait?.()
      await sleep(RETRY_MS)
    }
  }
}
