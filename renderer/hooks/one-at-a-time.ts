/** However many calls arrive while the work runs, it runs once more afterwards. */
export function oneAtATime(work: () => Promise<void>): () => void {
  let state: 'idle' | 'running' | 'wanted-again' = 'idle'
  return function run() {
    if (state !== 'idle') {
      state = 'wanted-again'
      return
    }
    state = 'running'
    void work().finally(() => {
      const again = state === 'wanted-again'
      state = 'idle'
      if (again) run()
    })
  }
}
