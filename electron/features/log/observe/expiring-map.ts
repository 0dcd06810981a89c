/** A map whose entries expire at the second `rotate` after they were set. It also rotates when it is full. */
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
    if (this.#now.set(key, value).size >= this.#capacity) this.rotate()
  }

  delete(key: string): void {
    this.#now.delete(key)
    this.#before.delete(key)
  }

  rotate(): void {
    this.#before = this.#now
    this.#now = new Map()
  }
}
