import { excerpt, listOf } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import type { Code } from '../../../shared/findings/codes.ts'
import type { Failure, Shown } from '../../net/failure.ts'
import { isOverIpv6, portOf, type Way } from './ways.ts'

export type LocalCause = Extract<Code, `local.${string}`>

/** Something wrong with this computer or its network. */
export interface Trouble {
  code: LocalCause
  /** What was seen, as a sentence without its full stop. */
  what: string
  /** What to do, as the rest of that sentence. */
  advice: string
}

export const sentenceOf = ({ what, advice }: Trouble) => `${what}: ${advice}.`

const ADVICE: Record<LocalCause, string> = {
  'local.offline': 'check the connection, and any resolver or proxy that was chosen',
  'local.congested': 'stop other transfers, move closer to the router, or use a better link',
  'local.dns': 'choose another resolver, such as 9.9.9.9',
  'local.port-blocked': 'use another network, a VPN, or a proxy that allows the port',
  'local.intercepted': 'sign in to the network in a browser, or use another network',
  'local.clock': 'set the clock, and turn on time synchronisation',
  'local.proxy': "check the proxy's address, login and rules",
  'local.no-ipv6': 'use a network that has IPv6',
  'local.out-of-sockets': 'let running sweeps finish, or raise the limit on open files',
}

export const isLocalCause = (cause: string): cause is LocalCause => Object.hasOwn(ADVICE, cause)

const trouble = (code: LocalCause, what: string, advice = ADVICE[code]): Trouble => ({ code, what, advice })
const named = (hosts: readonly string[]) => excerpt(listOf([...new Set(hosts)].slice(0, 3)), 200)
const whichAnswered = (hosts: readonly string[]) => `${named(hosts)}, which answered before`

/** Trouble that a connection or a lookup ran into by itself, with no witness needed. */
export function ownTrouble(code: LocalCause, { detail }: Pick<Failure, 'detail'>): Trouble {
  return trouble(code, detail.replace(/\.$/, ''))
}

/** Where other programs here are told of a proxy, that is the likelier way out. */
export function withProxyAdvice(found: Trouble, variable: string | null): Trouble {
  if (variable === null || !['local.offline', 'local.port-blocked', 'local.dns'].includes(found.code)) return found
  return {
    ...found,
    advice: `${variable} is set here, so if that proxy is the only way out, give it to Fedlens (--proxy, or in Settings)`,
  }
}

export const TROUBLES = {
  slept: (ms: number) =>
    trouble(
      'local.offline',
      `This computer slept or stood still for ${formatDuration(ms)}`,
      'keep it awake while Fedlens works',
    ),
  offline: (hosts: readonly string[]) =>
    trouble(
      'local.offline',
      `This computer lost its connection, and could not even reach ${whichAnswered(hosts)}`,
      'check the Wi-Fi, the cable and the router',
    ),
  nothingAnswers: () =>
    trouble(
      'local.offline',
      'Not one server could be reached, so this computer seems to have no way out',
      'check the connection, or check a server that works so that Fedlens has one to compare with',
    ),
  congested: () =>
    trouble(
      'local.congested',
      'This network is slow or loses packets, or this computer is overloaded, so connections stall',
    ),
  slowResolver: () => trouble('local.dns', 'The DNS resolver drops or refuses queries when many come at once'),
  deadResolver: (hosts: readonly string[]) =>
    trouble('local.dns', `The DNS resolver failed even for ${whichAnswered(hosts)}`),
  nothingResolves: () => trouble('local.dns', 'The DNS resolver finds none of these servers'),
  refusesNames: () => trouble('local.dns', 'The DNS resolver refuses the names of unrelated servers, as a filter does'),
  oneAddress: (address: string) =>
    trouble(
      'local.dns',
      `The DNS resolver gives unrelated servers the one private address ${address}, as a filter does`,
    ),
  searchPage: (address: string) =>
    trouble(
      'local.dns',
      `The DNS resolver answers ${address} for names that do not exist, which Fedlens took for no answer`,
    ),
  portal: () =>
    trouble('local.intercepted', 'The DNS resolver gives every name the same address, as a captive portal does'),
  notTls: () =>
    trouble('local.intercepted', "Something on this network answers in every server's place, and without TLS"),
  intercepted: ({ issuer }: Shown) =>
    trouble(
      'local.intercepted',
      `Unrelated servers all show a certificate from "${issuer}", so a captive portal or a filter answers in their place`,
    ),
  clock: (skewMs: number | null) =>
    trouble(
      'local.clock',
      skewMs === null
        ? "Unrelated servers' certificates are all out of date by this computer's clock"
        : `This computer's clock is ${formatDuration(Math.abs(skewMs))} ${skewMs < 0 ? 'fast' : 'slow'} by the date that servers give`,
    ),
  blocked: (way: Way) =>
    isOverIpv6(way)
      ? trouble('local.no-ipv6', 'Nothing answers over IPv6 on this network, though IPv4 works')
      : trouble(
          'local.port-blocked',
          `This network seems to block port ${portOf(way)}, where no server answers though they do on other ports`,
        ),
}
