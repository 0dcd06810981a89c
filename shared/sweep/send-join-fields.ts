import type { SweepTarget } from './sweep.ts'

/** The two fields of a `/send_join` response that MSC4136 is about. A server with no backoff gets no hint. */
export function sendJoinFields(targets: readonly SweepTarget[], { unstable = false } = {}): object {
  const hinted = targets.filter(({ hintMs }) => hintMs > 0)
  const hints = hinted.map(({ server, hintMs }) => [server, { retry_after: Math.round(hintMs) }] as const)
  return {
    servers_in_room: targets.map(({ server }) => server),
    [unstable ? 'org.matrix.msc4136.retry_hints' : 'retry_hints']: Object.fromEntries(hints),
  }
}
