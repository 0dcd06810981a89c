import { useCallback, useEffect, useRef, useState } from 'react'
import type { CommandName, EventName, Input, Output } from '../../shared/api/index.ts'
import { call, on } from '../api/client.ts'
import { oneAtATime } from './one-at-a-time.ts'

export interface Query<Data> {
  /** The last answer for this input. It stays while a refresh is under way. */
  data: Data | undefined
  error: Error | null
  /** There is neither an answer nor an error yet. */
  loading: boolean
  refresh: () => void
  refetch: () => void
}

interface Options {
  enabled?: boolean
  /** Events that make the answer stale. */
  refreshOn?: readonly EventName[]
  /** Asks again whenever this changes. */
  refreshKey?: unknown
  pollMs?: number | null
}

interface Answer<Data> {
  key: string
  data?: Data
  error?: Error
}

/** Runs a command that only reads, and again when its input changes. The input is compared by value. */
export function useQuery<Name extends CommandName>(
  name: Name,
  input: Input<Name>,
  { enabled = true, refreshOn = [], refreshKey, pollMs = null }: Options = {},
): Query<Output<Name>> {
  const json = JSON.stringify(input)
  const key = `${name} ${json}`
  const [answer, setAnswer] = useState<Answer<Output<Name>> | null>(null)
  const ask = useRef<(() => void) | null>(null)
  const refresh = useCallback(() => ask.current?.(), [])

  useEffect(() => {
    if (!enabled) return
    let isCurrent = true
    const run = oneAtATime(async () => {
      const result = await call(name, JSON.parse(json) as Input<Name>).then(
        (data) => ({ data }),
        (error: unknown) => ({ error: error as Error }),
      )
      if (isCurrent) setAnswer((last) => ({ key, data: last?.key === key ? last.data : undefined, ...result }))
    })
    ask.current = run
    run()
    return () => {
      isCurrent = false
      ask.current = null
    }
  }, [name, json, key, enabled, refreshKey])

  const events = refreshOn.join(' ')
  useEffect(() => {
    const stops = events.split(' ').map((event) => on(event as EventName, refresh))
    return () => stops.forEach((stop) => stop())
  }, [events, refresh])

  useEffect(() => {
    if (pollMs === null) return
    const timer = setInterval(refresh, pollMs)
    return () => clearInterval(timer)
  }, [pollMs, refresh])

  const current = enabled && answer?.key === key ? answer : null
  return { data: current?.data, error: current?.error ?? null, loading: enabled && !current, refresh, refetch: refresh }
}
