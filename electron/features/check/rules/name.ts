// eslint-disable-next-line no-restricted-imports -- This function has no effects.
import { domainToUnicode } from 'node:url'
import { excerpt } from '../../../../shared/basics/text.ts'
import { DNS_DELAY } from '../evidence.ts'
import { wellKnownFix } from '../fixes/delegation.ts'
import type { FoundAtServer, ServerRule, WholeServerFacts } from '../rule.ts'

export const NAME_RULES: ServerRule[] = [{ code: 'name.unsupported', find: findUnsupported }]

const PLAIN_NAME = 'a name of plain letters, digits and hyphens, with a DNS record and a certificate'

function refusal(host: string, lead: string): FoundAtServer | null {
  const found = idnaFault(host)
  if (!found) return null
  return {
    severity: 'error',
    isSoleCause: true,
    message: `${lead} a name that Synapse will not connect to: "${excerpt(found.label, 63)}" ${found.fault}.`,
    evidence: [
      `Synapse passes ${excerpt(host, 255)} through IDNA 2008 (RFC 5891) and Python's resolver. Browsers allow more.`,
    ],
  }
}

function findUnsupported(seen: WholeServerFacts): FoundAtServer | null {
  const { server, destination } = seen
  const { name, isDelegated, srv, hosts } = destination
  // A name with no address gets dns.not-found instead.
  if (!hosts.some(({ addresses }) => addresses.length > 0)) return null
  const hasSrv = (srv?.records.length ?? 0) > 0

  const own = !server.isIp && (isDelegated || !hasSrv) && refusal(server.host, `${server.name} is`)
  if (own) return { ...own, advice: `A server name cannot be changed. Set up a new homeserver with ${PLAIN_NAME}.` }

  const delegated = !name.isIp && !hasSrv && refusal(name.host, `${server.name} delegates to ${name.name},`)
  if (delegated) {
    const instead = { at: `matrix.${server.host}:${name.port ?? 8448}`, isSeen: true }
    return {
      ...delegated,
      stage: 'well-known',
      ...wellKnownFix(
        seen,
        `Give the homeserver's host ${PLAIN_NAME}. Then delegate to that name, as in this example.`,
        instead,
      ),
    }
  }

  const [target, ...others] = hasSrv
    ? hosts.map((host) => refusal(host.name, `The SRV record of ${name.host} points to`))
    : []
  if (!target || others.includes(null)) return null
  return {
    ...target,
    stage: 'srv',
    advice: 'Point the record at a name of plain letters, digits and hyphens.',
    delay: DNS_DELAY,
  }
}

/** RFC 5892 §2.1, with the characters that §2.6 and §2.8 allow always or in context. */
const ALLOWED =
  /^[\p{Ll}\p{Lu}\p{Lo}\p{Lm}\p{Nd}\p{Mn}\p{Mc}\-\u06fd\u06fe\u0f0b\u3007\u00b7\u0375\u05f3\u05f4\u30fb]+$/u
/** §2.4, §2.6 and §2.9: letters and marks that are refused all the same. */
const EXCEPTED =
  /[\u0640\u07fa\u3031-\u3035\u303b\u1100-\u11ff\ua960-\ua97f\ud7b0-\ud7ff]|[\u302e-\u302f]|[\u20d0-\u20ff]|[\u{1d100}-\u{1d24f}]/u

/** Valid, but Python's getaddrinfo encodes by IDNA 2003, which turns these into others. */
const REPLACED = /[ßς\p{Script=Cherokee}\u200c]|\u200d/u

function faultOf(label: string): string | null {
  const text = label.startsWith('xn--') ? domainToUnicode(label) : label
  if (text === '' || text.startsWith('xn--')) return 'is not valid Punycode'
  if (text.includes('_')) return 'has an underscore'
  if (text.slice(2, 4) === '--') return 'has hyphens as its third and fourth characters'
  if (text.startsWith('-') || text.endsWith('-')) return 'begins or ends with a hyphen'
  if (REPLACED.test(text)) return 'contains a letter, such as ß or ς, that Synapse replaces before the lookup'
  return ALLOWED.test(text) && !EXCEPTED.test(text) ? null : 'stands for an emoji or another symbol'
}

/** Why Synapse, which follows IDNA 2008, cannot connect to a host name; null if it can. Browsers and Node follow UTS 46, which allows more. */
export function idnaFault(host: string): { label: string; fault: string } | null {
  for (const label of host.toLowerCase().split('.')) {
    const fault = faultOf(label)
    if (fault) return { label, fault }
  }
  return null
}
