import { CODES } from '../../../../shared/findings/codes.ts'
import { blame } from '../../../../shared/findings/finding.ts'
import { failuresWith } from '../../local-network/failures.ts'
import type { LocalCode } from '../../local-network/problems.ts'
import { NO_IMPACT, STOPS_OUR_REQUESTS, type CheckFacts, type ServerRule } from '../rule.ts'

/** The failed steps, which the local problem explains. */
function failedSteps({ steps, wellKnown, destination: { srv, hosts, endpoints } }: CheckFacts): string[] {
  // The step for .well-known is left out where a later step met the very same failure.
  const later = new Set([srv, ...hosts, ...endpoints].map((seen) => seen?.failure?.detail))
  const isRepeated = wellKnown.every(({ answer }) => answer.kind === 'unreachable' && later.has(answer.failure.detail))
  return steps
    .filter(({ name, status }) => status === 'failed' && !(name === 'well-known' && isRepeated))
    .map(({ detail }) => detail)
}

const THIS_COMPUTER = blame('user', 'The fault is on this computer, or on its network.')

function localRule(code: LocalCode): ServerRule {
  const { meaning } = CODES[code]
  const inconclusive = {
    severity: 'error',
    isSoleCause: true,
    isInconclusive: true,
    impact: STOPS_OUR_REQUESTS,
    blame: THIS_COMPUTER,
  } as const
  return {
    code,
    find(seen) {
      const { localProblem, server, destination } = seen
      const saysNothing = `That says nothing about ${server.name}.`
      if (localProblem && localProblem.code !== code) return null
      if (localProblem) {
        const evidence = [...new Set(failedSteps(seen))]
        return {
          ...inconclusive,
          message: `${localProblem.message} ${saysNothing}`,
          evidence,
          advice: localProblem.advice,
        }
      }

      const failures = failuresWith(code, seen)
      if (failures.length === 0) return null
      const { federates, broken, dead } = seen.selection
      const first = seen.wellKnown[0]?.answer
      const missedDelegation =
        (first?.kind === 'unreachable' && first.failure.cause === code) || destination.srv?.failure?.cause === code
      // Lacking IPv6 excuses no failure over IPv4.
      const hasFailed = broken.length > 0 || (code === 'local.no-ipv6' && dead.length > 0)
      const told = { evidence: [...new Set(failures.map(({ detail }) => detail))] }
      if (!federates && (!hasFailed || missedDelegation))
        return { ...inconclusive, ...told, message: `${meaning} ${saysNothing}` }
      const untested = missedDelegation
        ? 'The check may have missed a delegation to another host.'
        : 'Some addresses were not checked.'
      return { severity: 'info', impact: NO_IMPACT, blame: THIS_COMPUTER, ...told, message: `${meaning} ${untested}` }
    },
  }
}

export const LOCAL_RULES: ServerRule[] = [
  localRule('local.offline'),
  localRule('local.out-of-sockets'),
  localRule('local.proxy'),
  localRule('local.port-blocked'),
  localRule('local.dns'),
  localRule('local.congested'),
  localRule('local.intercepted'),
  localRule('local.clock'),
  localRule('local.no-ipv6'),
]
