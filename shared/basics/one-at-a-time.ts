import { SECOND_MS } from './time.ts'

const MAX_REST_MS = 2 * SECOND_MS

/**
 * However many calls arrive while the work runs, it runs once more afterwards. In between it rests for `restFactor`
 * times as long as it took.
 */
export function oneAtATime(work: () => Promise<void>, restFactor = 0): () => void {
  let state: 'idle' | 'running' | 'wanted-again' = 'idle'

  function finish(): void {
    const again = state === 'wanted-again'
    state = 'idle'
    if (again) run()
  }

  function run(): void {
    if (state !== 'idle') {
      state = 'wanted-again'
      return
    }
    state = 'running'
    const startedAt = performance.now()
    const rest = () => setTimeout(finish, Math.min(MAX_REST_MS, restFactor * (performance.now() - startedAt)))
    void work().finally(restFactor > 0 ? rest : finish)
  }
  return run
}
