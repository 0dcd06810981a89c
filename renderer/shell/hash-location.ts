import { useSyncExternalStore } from 'react'
import type { BaseLocationHook } from 'wouter'

function subscribe(onChange: () => void): () => void {
  addEventListener('hashchange', onChange)
  return () => removeEventListener('hashchange', onChange)
}

export const currentPath = () => `/${location.hash.replace(/^#?\/?/, '').replace(/\?.*/s, '')}`
const currentSearch = () => /\?(.*)/s.exec(location.hash)?.[1] ?? ''

/** Goes to a screen, such as `/server/example.org?check=1`. It works outside React too. */
export function navigate(to: string, { replace = false }: { replace?: boolean } = {}): void {
  if (replace) history.replaceState(history.state, '', `#${to}`)
  else history.pushState(currentPath(), '', `#${to}`)
  dispatchEvent(new HashChangeEvent('hashchange'))
}

/** The screen from which the user came to this one. */
export const previousPath = () => (typeof history.state === 'string' ? history.state : null)

/** wouter's own hash hook moves the query out of the hash, where it would outlive the screen that it was meant for. */
export const useHashLocation: BaseLocationHook = () => [useSyncExternalStore(subscribe, currentPath), navigate]

export const useHashSearch = () => useSyncExternalStore(subscribe, currentSearch)

export const hashHref = (path: string) => `#${path}`
