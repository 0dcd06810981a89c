import type { Cause } from '../../../shared/check/causes.ts'
import type { Failure } from '../../net/failure.ts'
import { lines } from '../evidence.ts'
import { HARMLESS, ONLY_US } from '../harm.ts'
import type { Case, ServerRule } from '../rule.ts'

function failuresWith(cause: Cause, { wellKnown, destination }: Case): Failure[] {
  const web = wellKnown.map(({ answer }) => (answer.kind === 'unreachable' ? answer.failure : null))
  const rest = [destination.srv, ...destination.hosts, ...destination.endpoints].map((seen) => seen?.failure)
  return [...web, ...rest].flatMap((failure) => (failure?.cause === cause ? failure : []))
}

function localRule(code: Cause, title: string, meaning: string, fix: string): ServerRule {
  return {
    code,
    title,
    stage: 'addresses',
    severities: ['error', 'info'],
    meaning: `${meaning} It is an error only where that leaves the check without an answer, and never counts against the server.`,
    fix,
    find(seen) {
      const failures = failuresWith(code, seen)
      if (failures.length === 0) return null
      const { federates, broken, dead } = seen.prospects
      const first = seen.wellKnown[0]?.answer
      const missedDelegation = first?.kind === 'unreachable' && first.failure.cause === code
      // Lacking IPv6 excuses no failure over IPv4.
      const hasFailed = broken.length > 0 || (code === 'local.no-ipv6' && dead.length > 0)
      const hasAnswer = federates || (hasFailed && !missedDelegation)
      return {
        severity: hasAnswer ? 'info' : 'error',
        isSoleCause: !hasAnswer,
        isInconclusive: !hasAnswer,
        harm: hasAnswer ? HARMLESS : ONLY_US,
        message: `${meaning} ${hasAnswer ? 'Some addresses were not checked.' : `That says nothing about ${seen.server.name}.`}`,
        evidence: lines(...new Set(failures.map(({ detail }) => detail))),
        advice: fix,
      }
    },
  }
}

export const LOCAL_RULES: ServerRule[] = [
  localRule(
    'local.offline',
    'This computer is offline',
    'This computer has no network, or its DNS resolver is not working.',
    'Restore the connection, or choose another resolver (--dns), and check again.',
  ),
  localRule(
    'local.out-of-sockets',
    'This computer ran out of sockets',
    'This computer could not open another socket.',
    'Let running sweeps finish, or raise the limit on open files, and check again.',
  ),
  localRule(
    'local.no-ipv6',
    'This computer has no IPv6',
    'This computer cannot reach IPv6 addresses.',
    'Check from a network that has IPv6.',
  ),
]
