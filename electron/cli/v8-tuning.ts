// Call these once the command's code has loaded: V8 rejects compile caches that were made under other flags.
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8'

/**
 * undici parses HTTP in WebAssembly. By default V8 optimises that parser after a few responses, which takes a sixth of
 * a check's processor time. Only for commands that send few requests: a sweep gains from the optimisation.
 */
export function delayWasmOptimisation(): void {
  setFlagsFromString('--wasm-tiering-budget=1000000000')
}

/** Left alone, V8 grows its heap to four times the live data before it collects. */
export function limitHeapGrowth(): void {
  setFlagsFromString('--heap-growing-percent=50')
}

/** Large enough that the lines in use at one time are collected before they move to the old generation. */
const YOUNG_GENERATION_BYTES = 16 * 1024 * 1024
const POLL_EVERY_MS = 10

/**
 * Left alone, V8 grows its young generation to 128 MB on a gigabyte of short-lived lines. A running process cannot set
 * that limit, but can stop the growth. docs/performance.md has what this saves.
 */
export function keepHeapSmall(): void {
  limitHeapGrowth()
  const timer = setInterval(() => {
    const young = getHeapSpaceStatistics().find(({ space_name: name }) => name === 'new_space')
    if ((young?.space_size ?? Infinity) < YOUNG_GENERATION_BYTES) return
    setFlagsFromString('--semi-space-growth-factor=1')
    clearInterval(timer)
  }, POLL_EVERY_MS).unref()
}
