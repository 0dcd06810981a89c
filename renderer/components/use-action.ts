import { useState } from 'react'
import { notifyError } from './notify.ts'

export interface AsyncAction<Args extends unknown[]> {
  run: (...args: Args) => void
  pending: boolean
  error: Error | null
}

/** Work that a button starts. A failure is shown as a notification, unless the caller shows `error` `inline`. */
export function useAction<Args extends unknown[]>(
  work: (...args: Args) => Promise<unknown>,
  { inline = false } = {},
): AsyncAction<Args> {
  const [pending, setPending] = useState(false)
  const [error, setError] = useState<Error | null>(null)

  function run(...args: Args): void {
    setPending(true)
    setError(null)
    work(...args)
      .catch((failure: unknown) => {
        setError(failure instanceof Error ? failure : new Error(String(failure)))
        if (!inline) notifyError(failure)
      })
      .finally(() => setPending(false))
  }

  return { run, pending, error }
}
