import { parseServerName } from '../../../shared/basics/server-name.ts'
import type { Finding, Verdict } from '../../../shared/check/report.ts'
import type { Attempt } from '../../../shared/history/attempt.ts'
import type { Result } from '../../backoff/engine.ts'
import { reportOn } from '../../diagnosis/report.ts'
import type { KnownKey } from '../../diagnosis/rule.ts'
import type { Validity } from '../../net/connect.ts'
import { observe } from '../../probe/check/observe.ts'
import type { MatrixNetwork } from '../../probe/matrix-network.ts'
import { probe } from '../../probe/probe.ts'
import type { StepListener } from '../../probe/trace.ts'

/** What one pass over a server comes to, for a sweep or a watch. */
export interface Examination {
  /** Its outcome says whether messages get through. */
  attempt: Omit<Attempt, 'retry'>
  /** For the backoff engine. Null where the trouble was this computer's, which never grows a schedule. */
  result: Result | null
  /** The certificate's, where it was accepted. */
  validity: Validity | null
  /** Changes when the server's addresses, certificate or software do, whatever the depth. Null where none was seen. */
  fingerprint: string | null
  /** A check's verdict, with its errors and warnings, root cause first. Null at the quick depth, and where `result` is. */
  assessment: { verdict: Verdict; problems: Finding[] } | null
}

export interface ExamineOptions {
  depth?: 'quick' | 'deep'
  /** Told as each step begins. */
  onStep?: StepListener
  knownKeys?: readonly KnownKey[]
}

export async function examine(
  network: MatrixNetwork,
  server: string,
  { depth = 'quick', onStep, knownKeys = [] }: ExamineOptions = {},
): Promise<Examination> {
  const quick = await probe(network, server, onStep)
  const { endpoint, software } = quick.attempt
  const fingerprint = endpoint && JSON.stringify([endpoint.address, quick.validity, software])
  const name = parseServerName(server)
  if (depth === 'quick' || !name || !quick.result) return { ...quick, fingerprint, assessment: null }
  const seen = await observe(name, { openNetwork: () => network.twin() })
  const { verdict, findings } = reportOn({ ...seen, knownKeys }, 0)
  return {
    ...quick,
    fingerprint,
    assessment: { verdict, problems: findings.filter(({ severity }) => severity !== 'info') },
  }
}
