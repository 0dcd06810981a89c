import { CAUSES } from '../../../shared/check/causes.ts'
import type { FailureCount } from '../../../shared/inputs/reading.ts'
import { DAY_MS, SECOND_MS } from '../../../shared/basics/time.ts'

/** Each divides the next, so buckets merge exactly. After the last, they double. */
const WIDTHS_MS = [1, 5, 15, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400].map((s) => s * SECOND_MS)
const MAX_BUCKETS = 120
const MAX_CELLS = 500_000
const CODES = [null, ...Object.keys(CAUSES)]

/** Failures by `bucket * CODES.length + cause`. */
type Cells = Map<number, number>

/** Failures by destination, time and cause. The buckets widen as a log goes on, which bounds the memory. */
export class Timelines {
  bucketMs = SECOND_MS
  readonly #byServer = new Map<string, Cells>()
  #cells = 0
  #from = Infinity
  #to = -Infinity

  add(server: string, at: number, cause: string | null): void {
    this.#from = Math.min(this.#from, at)
    this.#to = Math.max(this.#to, at)
    const span = this.#to - this.#from
    while (span > this.bucketMs * MAX_BUCKETS || (this.#cells > MAX_CELLS && this.bucketMs < span + DAY_MS))
      this.#widen()

    const cells = this.#byServer.get(server) ?? new Map<number, number>()
    this.#byServer.set(server, cells)
    this.#cells += addTo(cells, Math.floor(at / this.bucketMs) * CODES.length + CODES.indexOf(cause), 1)
  }

  of(server: string): FailureCount[] {
    return this.#list(this.#byServer.get(server) ?? new Map<number, number>())
  }

  total(): FailureCount[] {
    const all: Cells = new Map()
    for (const cells of this.#byServer.values()) for (const [key, count] of cells) addTo(all, key, count)
    return this.#list(all)
  }

  #list(cells: Cells): FailureCount[] {
    return [...cells]
      .sort(([a], [b]) => a - b)
      .map(([key, failures]) => ({
        at: Math.floor(key / CODES.length) * this.bucketMs,
        cause: CODES[key % CODES.length] ?? null,
        failures,
      }))
  }

  #widen(): void {
    const widerMs = WIDTHS_MS.find((ms) => ms > this.bucketMs) ?? this.bucketMs * 2
    const keysPerBucket = CODES.length * (widerMs / this.bucketMs)
    this.bucketMs = widerMs
    this.#cells = 0
    for (const [server, cells] of this.#byServer) {
      const merged: Cells = new Map()
      for (const [key, count] of cells)
        this.#cells += addTo(merged, Math.floor(key / keysPerBucket) * CODES.length + (key % CODES.length), count)
      this.#byServer.set(server, merged)
    }
  }
}

/** Returns the number of cells that this made. */
function addTo(cells: Cells, key: number, count: number): number {
  const before = cells.get(key)
  cells.set(key, (before ?? 0) + count)
  return before === undefined ? 1 : 0
}
