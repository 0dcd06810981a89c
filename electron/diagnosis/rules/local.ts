import type { Cause } from '../../../shared/check/causes.ts'
import type { Failure } from '../../net/failure.ts'
import { lines } from '../evidence.ts'
import { HARMLESS, ONLY_US } from '../harm.ts'
import { ADVICE, type LocalCause } from '../local/troubles.ts'
import type { Case, ServerRule } from '../rule.ts'

function failuresWith(cause: Cause, { wellKnown, destination }: Case): Failure[] {
  const web = wellKnown.map(({ answer }) => (answer.kind === 'unreachable' ? answer.failure : null))
  const rest = [destination.srv, ...destination.hosts, ...destination.endpoints].map((seen) => seen?.failure)
  return [...web, ...rest].flatMap((failure) => (failure?.cause === cause ? failure : []))
}

const asSentence = (clause: string) => `${clause.charAt(0).toUpperCase()}${clause.slice(1)}.`

/** What the examination met, which the trouble accounts for. */
function setbacksIn({ steps }: Case): string[] {
  const details = steps.filter(({ status }) => status === 'failed').map(({ detail }) => detail)
  // The step for .well-known repeats the lookup's words where that failed.
  return details.filter((detail) => !details.some((other) => other !== detail && other && detail.endsWith(other)))
}

function localRule(code: LocalCause, title: string, meaning: string): ServerRule {
  const fix = asSentence(ADVICE[code])
  const inconclusive = { severity: 'error', isSoleCause: true, isInconclusive: true, harm: ONLY_US } as const
  return {
    code,
    title,
    stage: 'addresses',
    severities: ['error', 'info'],
    meaning: `${meaning} It never counts against the server.`,
    fix,
    find(seen) {
      const { trouble, server, destination } = seen
      const saysNothing = `That says nothing about ${server.name}.`
      if (trouble && trouble.code !== code) return null
      if (trouble) {
        const evidence = lines(...new Set(setbacksIn(seen)))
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
      const told = { evidence: lines(...new Set(failures.map(({ detail }) => detail))), advice: fix }
      if (!federates && (!hasFailed || missedDelegation))
        return { ...inconclusive, ...told, message: `${meaning} ${saysNothing}` }
      const untested = missedDelegation
        ? 'A delegation to another place would not have been seen.'
        : 'Some addresses were not checked.'
      return { severity: 'info', harm: HARMLESS, ...told, message: `${meaning} ${untested}` }
    },
  }
}

export const LOCAL_RULES: ServerRule[] = [
  localRule(
    'local.offline',
    'This computer is offline',
    'This computer has no network, has slept, or has no working DNS resolver.',
  ),
  localRule('local.out-of-sockets', 'This computer ran out of sockets', 'This computer could not open another socket.'),
  localRule(
    'local.proxy',
    'The proxy refuses',
    'The proxy that was chosen wants a login, or does not allow the connection.',
  ),
  localRule('local.port-blocked', 'This network blocks the port', 'This network lets no connection out on that port.'),
  localRule(
    'local.dns',
    "This network's DNS fails",
    "This computer's DNS resolver drops, refuses, filters or invents answers.",
  ),
  localRule(
    'local.congested',
    'This network is overloaded',
    "This computer's link or router is full, or loses packets.",
  ),
  localRule(
    'local.intercepted',
    'This network intercepts connections',
    "A captive portal, or a box that opens TLS, answers in the servers' place.",
  ),
  localRule(
    'local.clock',
    "This computer's clock is wrong",
    "Certificates or keys are out of date only by this computer's clock.",
  ),
  localRule('local.no-ipv6', 'This computer has no IPv6', 'This computer cannot reach IPv6 addresses.'),
]
