import { excerpt } from '../../../shared/basics/text.ts'
import { idnaFault } from '../idna.ts'
import { DNS_DELAY } from '../evidence.ts'
import type { Described, Judged, Judgement, ServerRule } from '../rule.ts'
import { publishing } from './broken-delegation.ts'

export const NAME_INVALID: Described = {
  code: 'name.invalid',
  title: 'Not a server name',
  stage: 'name',
  meaning:
    'The text is not a server name. A Matrix ID, a room alias, a URL, capitals and a trailing dot are all understood.',
  fix: 'Give the part of a Matrix ID after the colon: example.org for @admin:example.org.',
}

const PLAIN_NAME = 'a name of plain letters, digits and hyphens, with a DNS record and a certificate'

function refusal(host: string, lead: string): Omit<Judgement, 'advice'> | null {
  const found = idnaFault(host)
  if (!found) return null
  return {
    severity: 'error',
    isSoleCause: true,
    message: `${lead} a name that Synapse will not connect to: "${excerpt(found.label, 63)}" ${found.fault}.`,
    evidence: `Synapse passes ${excerpt(host, 255)} through IDNA 2008 (RFC 5891) and Python's resolver. Browsers allow more.`,
  }
}

function findUnsupported(seen: Judged): Judgement | null {
  const { server, destination } = seen
  const { name, isDelegated, srv, hosts } = destination
  // A name that leads nowhere has a plainer fault.
  if (!hosts.some(({ addresses }) => addresses.length > 0)) return null
  const hasSrv = (srv?.records.length ?? 0) > 0

  const own = !server.isIp && (isDelegated || !hasSrv) && refusal(server.host, `${server.name} is`)
  if (own)
    return { ...own, advice: `A server's name cannot be changed, so set the homeserver up anew under ${PLAIN_NAME}.` }

  const delegated = !name.isIp && !hasSrv && refusal(name.host, `${server.name} delegates to ${name.name},`)
  if (delegated) {
    const instead = { at: `matrix.${server.host}:${name.port ?? 8448}`, isSeen: true }
    return {
      ...delegated,
      stage: 'well-known',
      ...publishing(seen, `Give the homeserver's host ${PLAIN_NAME}, and delegate to that, as here.`, instead),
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

export const NAME_RULES: ServerRule[] = [
  {
    code: 'name.unsupported',
    title: 'A name that Synapse refuses',
    stage: 'name',
    severities: ['error'],
    meaning:
      'The name, the delegated name or the SRV target is one that Synapse cannot dial: it has an emoji, an underscore, a ß, broken Punycode, or hyphens in its third and fourth places.',
    fix: 'Use a name of plain letters, digits and hyphens.',
    find: findUnsupported,
  },
]
