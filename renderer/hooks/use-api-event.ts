import { useEffect, useEffectEvent } from 'react'
import type { EventName, Payload } from '../../shared/api/index.ts'
import { on } from '../api/client.ts'

/** Listens for as long as the component is mounted. The listener may change on every render. */
export function useApiEvent<Name extends EventName>(name: Name, listener: (payload: Payload<Name>) => void): void {
  const latest = useEffectEvent(listener)
  useEffect(() => on(name, (payload) => latest(payload)), [name])
}
