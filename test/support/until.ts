import { setTimeout as sleep } from 'node:timers/promises'

/** Waits for a condition, under any test runner. The test's own timeout ends a wait that is in vain. */
export async function until(condition) {
  while (!(await condition())) await sleep(100)
}
