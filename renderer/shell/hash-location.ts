import { useSyncExternalStore } from 'react'
import type { BaseLocationHook } from 'wouter'

function subscribe(onChange: () => void): () => void {
  addEventListener('hashchange', onChange)
  return () => removeEventListener('hashchange', onChange)
}

const currentPath = () => `/${location.hash.replace(/^#?\/?/, '').replace(/\?.*/s, '')}`
const currentSearch = () => /\?(.*)/s.exec(location.hash)?.[1] ?? ''

/** Goes to a screen, such as `/server/example.org?check=1`. It works outside React too. */
export function navigate(to: string, { replace = false }: { replace?: boolean } = {}): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', `#${to}`)
  dispatchEvent(new HashChangeEvent('hashchange'))
}

/** wouter's own hash hook moves the query out of the hash, where it would outlive the screen that it was meant for. */
export const useHashLocation: BaseLocationHook = () => [useSyncExternalStore(subscribe, currentPath), navigate]

export const useHashSearch = () => useSyncExternalStore(subscribe, currentSearch)

export const hashHref = (path: string) => `#${path}`
