import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8'

/** Enough for the lines that are held at one time to die young. */
const NURSERY_BYTES = 16 * 1024 * 1024
const LOOK_EVERY_MS = 10

/**
 * Left alone, V8 answers a gigabyte of short-lived lines by growing its nursery to 128 MB, and its heap to four times
 * what is alive. Once a process runs, the nursery's limit cannot be set, but its growth can be stopped.
 * docs/performance.md has what this saves.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=50')
  const timer = setInterval(() => {
    const nursery = getHeapSpaceStatistics().find(({ space_name: name }) => name === 'new_space')
    if ((nursery?.space_size ?? Infinity) < NURSERY_BYTES) return
    setFlagsFromString('--semi-space-growth-factor=1')
    clearInterval(timer)
  }, LOOK_EVERY_MS).unref()
}
