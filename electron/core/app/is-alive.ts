import { readFileSync } from 'node:fs'
import { codeOf } from '../../../shared/basics/errors.ts'

/** Whether a process is running. A dead one still takes signals until it is reaped, which in a container may be never. */
export function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0)
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'))
  } catch (error) {
    return codeOf(error) === 'EPERM'
  }
}
