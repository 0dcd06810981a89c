/** Time comes in as an argument, so that the same code runs on a virtual clock. */
export interface Clock {
  now(): number
  /** Runs `action` once, after `delayMs`. Returns the function that cancels it. */
  after(delayMs: number, action: () => void): () => void
}
