import { CODES, type Code } from '../../../shared/findings/codes.ts'
import { blame } from '../../../shared/findings/finding.ts'
import type { Rule } from '../../../shared/findings/rule.ts'
import type { Failure } from '../../net/failure.ts'
import { HARMLESS, ONLY_US } from '../harm.ts'
import type { LocalCause } from '../local/troubles.ts'
import type { Case, Judged, Judgement } from '../rule.ts'

function failuresWith(cause: Code, { wellKnown, destination }: Case): Failure[] {
  const web = wellKnown.map(({ answer }) => (answer.kind === 'unreachable' ? answer.failure : null))
  const rest = [destination.srv, ...destination.hosts, ...destination.endpoints].map((seen) => seen?.failure)
  return [...web, ...rest].flatMap((failure) => (failure?.cause === cause ? failure : []))
}

const asSentence = (clause: string) => `${clause.charAt(0).toUpperCase()}${clause.slice(1)}.`

/** What the examination met, which the trouble accounts for. */
function setbacksIn({ steps, server, wellKnown: [web], destination }: Case): string[] {
  // The step for .well-known repeats the lookup's failure, where the homeserver has the same host.
  const isRepeated =
    web?.address === null && destination.hosts.some(({ name, failure }) => name === server.host && failure)
  return steps
    .filter(({ name, status }) => status === 'failed' && !(name === 'well-known' && isRepeated))
    .map(({ detail }) => detail)
}

const THIS_COMPUTER = blame('user', 'The fault is on this computer, or on its network.')

function localRule(code: LocalCause): Rule<Judged, Judgement> {
  const { meaning } = CODES[code]
  const inconclusive = {
    severity: 'error',
    isSoleCause: true,
    isInconclusive: true,
    harm: ONLY_US,
    blame: THIS_COMPUTER,
  } as const
  return {
    code,
    find(seen) {
      const { trouble, server, destination } = seen
      const saysNothing = `That says nothing about ${server.name}.`
      if (trouble && trouble.code !== code) return null
      if (trouble) {
        const evidence = [...new Set(setbacksIn(seen))]
        return {
          ...inconclusive,
          message: `${trouble.what}. ${saysNothing}`,
          evidence,
          advice: asSentence(trouble.advice),
        }
      }

      const failures = failuresWith(code, seen)
      if (failures.length === 0) return null
      const { federates, broken, dead } = seen.prospects
      const first = seen.wellKnown[0]?.answer
      const missedDelegation =
        (first?.kind === 'unreachable' && first.failure.cause === code) || destination.srv?.failure?.cause === code
      // Lacking IPv6 excuses no failure over IPv4.
      const hasFailed = broken.length > 0 || (code === 'local.no-ipv6' && dead.length > 0)
      const told = { evidence: [...new Set(failures.map(({ detail }) => detail))] }
      if (!federates && (!hasFailed || missedDelegation))
        return { ...inconclusive, ...told, message: `${meaning} ${saysNothing}` }
      const untested = missedDelegation
        ? 'A delegation to another place would not have been seen.'
        : 'Some addresses were not checked.'
      return { severity: 'info', harm: HARMLESS, blame: THIS_COMPUTER, ...told, message: `${meaning} ${untested}` }
    },
  }
}

export const LOCAL_RULES: Rule<Judged, Judgement>[] = [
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
