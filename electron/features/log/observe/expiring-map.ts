/** A map that forgets what was last set before its last turn but one. It turns by itself when it is full. */
export class ExpiringMap<Value> {
  readonly #capacity: number
  #now = new Map<string, Value>()
  #before = new Map<string, Value>()

  constructor(capacity = Infinity) {
    this.#capacity = capacity
  }

  get(key: string): Value | undefined {
    return this.#now.get(key) ?? this.#before.get(key)
  }

  set(key: string, value: Value): void {
    if (this.#now.set(key, value).size >= this.#capacity) this.turn()
  }

  delete(key: string): void {
    this.#now.delete(key)
    this.#before.delete(key)
  }

  turn(): void {
    this.#before = this.#now
    this.#now = new Map()
  }
}
