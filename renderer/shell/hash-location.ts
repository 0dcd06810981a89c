import { useSyncExternalStore } from 'react'
import type { BaseLocationHook } from 'wouter'

function subscribe(onChange: () => void): () => void {
  addEventListener('hashchange', onChange)
  return () => removeEventListener('hashchange', onChange)
}

/** The path with its query. */
export const currentAddress = () => `/${location.hash.replace(/^#?\/?/, '')}`
export const currentPath = () => currentAddress().replace(/\?.*/s, '')
const currentSearch = () => /\?(.*)/s.exec(location.hash)?.[1] ?? ''

/** Goes to a screen, such as `/server/example.org?check=1`. It works outside React too. */
export function navigate(to: string, { replace = false }: { replace?: boolean } = {}): void {
  if (replace) history.replaceState(history.state, '', `#${to}`)
  else history.pushState(currentPath(), '', `#${to}`)
  dispatchEvent(new HashChangeEvent('hashchange'))
}

let visit = { hash: location.hash, leaving: new AbortController() }

subscribe(() => {
  if (location.hash === visit.hash) return
  visit.leaving.abort()
  visit = { hash: location.hash, leaving: new AbortController() }
})

/** Aborts when the user leaves the screen that they are on now. */
export const currentVisit = (): AbortSignal => visit.leaving.signal

/** Shows the result of `work`, unless the user has gone elsewhere while it ran. */
export async function navigateAfter<Value>(work: Promise<Value>, pathOf: (value: Value) => string): Promise<void> {
  const began = currentVisit()
  const value = await work
  if (!began.aborted) navigate(pathOf(value))
}

/** The screen from which the user came to this one. */
export const previousPath = () => (typeof history.state === 'string' ? history.state : null)

/** wouter's own hash hook moves the query out of the hash, where it would outlive the screen that it was meant for. */
export const useHashLocation: BaseLocationHook = () => [useSyncExternalStore(subscribe, currentPath), navigate]

export const useHashSearch = () => useSyncExternalStore(subscribe, currentSearch)

export const hashHref = (path: string) => `#${path}`
