import type { FinalRuling } from './claim.ts'

/** Verdicts that rest on a connection or a lookup, and not on what a homeserver said. */
const restsOnTheWay = (code: string | null) =>
  /^(connect|dns|tls|delegation)\.(?!expiring-soon)|^(srv\.lookup-failed|well-known\.unreachable|http\.slow)$/.test(
    code ?? '',
  )

/** Whether a verdict with this root cause stands only for want of a witness. */
export const isUnconfirmed = (ruling: FinalRuling, code: string | null) =>
  ruling.kind === 'stands' && !ruling.isConfirmed && restsOnTheWay(code)

export const UNCONFIRMED =
  "no server that is known to work could be tried in the same way, so this computer's own network may be the cause"
