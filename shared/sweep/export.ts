import type { SweepTarget } from './sweep.ts'

/** What a sweep can be exported as. Only a recording contains all of it. */
export const EXPORT_FORMATS = ['recording', 'csv', 'hints'] as const
export type ExportFormat = (typeof EXPORT_FORMATS)[number]

/** The two fields of a `/send_join` response that MSC4136 is about. A server with no backoff gets no hint. */
export function sendJoinFields(targets: readonly SweepTarget[], { unstable = false } = {}): object {
  const hinted = targets.filter(({ hintMs }) => hintMs > 0)
  const hints = hinted.map(({ server, hintMs }) => [server, { retry_after: Math.round(hintMs) }] as const)
  return {
    servers_in_room: targets.map(({ server }) => server),
    [unstable ? 'org.matrix.msc4136.retry_hints' : 'retry_hints']: Object.fromEntries(hints),
  }
}
