import { DAY_MS, SECOND_MS } from '../../../../shared/basics/time.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import type { FailureCount } from '../../../../shared/log/result.ts'

/** Each divides the next, so buckets merge exactly. After the last, they double. */
const WIDTHS_MS = [1, 5, 15, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400].map((s) => s * SECOND_MS)
const MAX_BUCKETS = 120
const MAX_CELLS = 500_000
/** More than there are rules. */
const KINDS = 256

/** Failures by `bucket * KINDS + kind`. */
type Cells = Map<number, number>
/** The cause of a kind of failure at a server, which is known only after the whole log is read. */
type CauseOf = (server: string, kind: number) => Code | null

/** Failures by destination, time and kind. The buckets widen as a log goes on, which bounds the memory. */
export class Timelines {
  bucketMs = SECOND_MS
  readonly #byServer = new Map<string, Cells>()
  #cells = 0
  #from = Infinity
  #to = -Infinity

  add(server: string, at: number, kind: number): void {
    this.#from = Math.min(this.#from, at)
    this.#to = Math.max(this.#to, at)
    const span = this.#to - this.#from
    while (span > this.bucketMs * MAX_BUCKETS || (this.#cells > MAX_CELLS && this.bucketMs < span + DAY_MS))
      this.#widen()

    const cells = this.#byServer.get(server) ?? new Map<number, number>()
    this.#byServer.set(server, cells)
    this.#cells += addTo(cells, Math.floor(at / this.bucketMs) * KINDS + kind, 1)
  }

  /** The failures of these servers together. */
  of(servers: readonly string[], causeOf: CauseOf): FailureCount[] {
    const counts = new Map<string, FailureCount>()
    for (const server of servers) {
      for (const [key, failures] of this.#byServer.get(server) ?? []) {
        const [at, cause] = [Math.floor(key / KINDS) * this.bucketMs, causeOf(server, key % KINDS)]
        const id = `${at} ${cause ?? ''}`
        counts.set(id, { at, cause, failures: failures + (counts.get(id)?.failures ?? 0) })
      }
    }
    return [...counts.values()].sort((a, b) => a.at - b.at)
  }

  #widen(): void {
    const widerMs = WIDTHS_MS.find((ms) => ms > this.bucketMs) ?? this.bucketMs * 2
    const keysPerBucket = KINDS * (widerMs / this.bucketMs)
    this.bucketMs = widerMs
    this.#cells = 0
    for (const [server, cells] of this.#byServer) {
      const merged: Cells = new Map()
      for (const [key, count] of cells)
        this.#cells += addTo(merged, Math.floor(key / keysPerBucket) * KINDS + (key % KINDS), count)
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
