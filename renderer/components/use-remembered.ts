import { useEffect, useLayoutEffect, useState, type Dispatch, type SetStateAction } from 'react'
import { currentPath, currentVisit } from '../shell/hash-location.ts'

/** The user's place on each screen, by the screen's path and a name. It lasts until the window is closed or reloaded. */
const remembered = new Map<string, unknown>()

const keyOf = (name: string) => `${currentPath()} ${name}`

/** A `useState` whose value is still there when the user comes back to the screen. With no name, it is not kept. */
export function useRemembered<Value>(
  name: string | undefined,
  initial: Value,
): [Value, Dispatch<SetStateAction<Value>>] {
  const [key] = useState(name && keyOf(name))
  const [value, setValue] = useState(key && remembered.has(key) ? (remembered.get(key) as Value) : initial)
  useEffect(() => {
    if (key) remembered.set(key, value)
  }, [key, value])
  return [value, setValue]
}

/** Puts an element's scroll back where the user left it on this screen, and returns that offset. Keep `find` stable. */
export function useRememberedScroll(name: string | undefined, find: () => Element | null): number {
  const [offset] = useState(name ? Number(remembered.get(keyOf(name)) ?? 0) : 0)
  useLayoutEffect(() => {
    const element = find()
    if (!name || !element) return
    const key = keyOf(name)
    element.scrollTop = Number(remembered.get(key) ?? 0)
    const visit = currentVisit()
    const save = () => remembered.set(key, element.scrollTop)
    // A scroll event comes a frame late, so the last one may follow the click that leaves the screen.
    visit.addEventListener('abort', save)
    element.addEventListener('scroll', save, { signal: visit })
    return () => {
      visit.removeEventListener('abort', save)
      element.removeEventListener('scroll', save)
    }
  }, [name, find])
  return offset
}

const findMain = () => document.querySelector('main')

/** Call it from the component that draws the loaded screen, so that there is something to scroll. */
export function useRememberedPageScroll(): void {
  useRememberedScroll('page scroll', findMain)
}
