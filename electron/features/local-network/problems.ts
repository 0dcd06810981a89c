// What can be wrong with this computer or its network, in the words that the user reads.
import { excerpt, listOf } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import { CODES, hasTrait, isOneOf, type Code, type StoredCode } from '../../../shared/findings/codes.ts'
import type { RefusedCertificate } from '../../core/net/failure.ts'
import { isOverIpv6, portOf, type NetworkPath } from './paths.ts'

export type LocalCode = Extract<Code, `local.${string}`>

export interface LocalProblem {
  code: LocalCode
  /** What was seen. */
  message: string
  /** What to do. */
  advice: string
  /** Only the failures of other servers show it, and those may have stopped together. */
  isInferred?: boolean
}

export const isLocalCode = (code: StoredCode): code is LocalCode => hasTrait(code, 'local')

export function localProblem(code: LocalCode, message: string, advice: string = CODES[code].fix): LocalProblem {
  return { code, message, advice }
}

const inferredProblem = (...args: Parameters<typeof localProblem>) => ({ ...localProblem(...args), isInferred: true })

export const describeProblem = ({ message, advice }: LocalProblem) => `${message} ${advice}`

const named = (hosts: readonly string[]) => excerpt(listOf([...new Set(hosts)].slice(0, 3)), 200)

export const LOCAL_PROBLEMS = {
  slept: (ms: number) =>
    localProblem(
      'local.offline',
      `This computer was asleep or frozen for ${formatDuration(ms)}.`,
      'Keep this computer awake while Fedlens runs.',
    ),
  offline: (controlHosts: readonly string[]) =>
    inferredProblem(
      'local.offline',
      `This computer lost its connection. It could not reach ${named(controlHosts)}, which answered before.`,
      'Check the Wi-Fi, the cable and the router.',
    ),
  nothingAnswers: () =>
    localProblem(
      'local.offline',
      'No server could be reached, so this computer seems to have no internet access.',
      'Check the connection, or check a working server so that Fedlens has one to compare with.',
    ),
  congested: (bottleneck: 'link' | 'resolver') =>
    bottleneck === 'resolver'
      ? localProblem('local.dns', 'The DNS resolver drops or refuses queries when many arrive at once.')
      : localProblem(
          'local.congested',
          'Connections stall because this network is slow or loses packets, or this computer is overloaded.',
        ),
  resolverDown: (controlHosts: readonly string[]) =>
    inferredProblem('local.dns', `The DNS resolver failed even for ${named(controlHosts)}, which answered before.`),
  nothingResolves: () => localProblem('local.dns', 'The DNS resolver finds none of these servers.'),
  namesRefused: () =>
    localProblem(
      'local.dns',
      'The DNS resolver refuses the names of unrelated servers. The resolver may be a DNS filter.',
    ),
  sameAddress: (address: string) =>
    localProblem(
      'local.dns',
      `The DNS resolver returns the same private address, ${address}, for unrelated servers. The resolver may be a DNS filter.`,
    ),
  nxdomainRedirect: (address: string) =>
    localProblem(
      'local.dns',
      `The DNS resolver returns ${address} for names that do not exist. Fedlens treated that address as "no such name".`,
    ),
  captivePortal: () =>
    localProblem(
      'local.intercepted',
      'The DNS resolver returns the same address for every name. This network may have a captive portal.',
    ),
  notTls: () =>
    localProblem('local.intercepted', 'A device on this network answers instead of the servers, without TLS.'),
  intercepted: ({ issuer }: RefusedCertificate) =>
    localProblem(
      'local.intercepted',
      `Unrelated servers all show a certificate from "${issuer}". A captive portal or a filter answers instead of them.`,
    ),
  wrongClock: (skewMs: number | null) =>
    localProblem(
      'local.clock',
      skewMs === null
        ? "The certificates of unrelated servers are all out of date by this computer's clock."
        : `This computer's clock is ${formatDuration(Math.abs(skewMs))} ${skewMs < 0 ? 'fast' : 'slow'}, compared with the date that servers send.`,
    ),
  blocked: (path: NetworkPath) =>
    isOverIpv6(path)
      ? localProblem('local.no-ipv6', 'No server answers over IPv6 on this network, but IPv4 works.')
      : inferredProblem(
          'local.port-blocked',
          `This network seems to block port ${portOf(path)}. Servers answer only on other ports.`,
        ),
}

/** Where an environment variable names a proxy, that proxy is the likelier fix for a network that allows no outbound connection. */
export function withProxyAdvice(problem: LocalProblem, variable: string | null): LocalProblem {
  if (variable === null || !isOneOf(problem.code, 'local.offline', 'local.port-blocked', 'local.dns')) return problem
  const advice = `${variable} is set on this computer. If this network needs that proxy, give it to Fedlens (--proxy, or in Settings).`
  return { ...problem, advice }
}
