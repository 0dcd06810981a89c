import type { ApiEvent, EventName, Payload } from '../../../shared/api/index.ts'

/** The API's events, within the main process. Subscribing returns the function that unsubscribes. */
export class Events {
  readonly #listeners = new Set<(event: ApiEvent) => void>()

  emit<Name extends EventName>(name: Name, payload: Payload<Name>): void {
    for (const listener of this.#listeners) listener({ name, payload } as ApiEvent)
  }

  onAny(listener: (event: ApiEvent) => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  on<Name extends EventName>(name: Name, listener: (payload: Payload<Name>) => void): () => void {
    return this.onAny((event) => {
      if (event.name === name) listener(event.payload as Payload<Name>)
    })
  }
}
