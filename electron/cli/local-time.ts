import { MINUTE_MS } from '../../shared/basics/time.ts'

/** "2026-03-01 10:00:00", as Synapse writes it, so that it can be searched for in a log. */
export function localTime(at: number): string {
  return new Date(at - new Date(at).getTimezoneOffset() * MINUTE_MS).toISOString().slice(0, 19).replace('T', ' ')
}
