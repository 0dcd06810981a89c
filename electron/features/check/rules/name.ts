import { excerpt } from '../../../../shared/basics/text.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { DNS_DELAY } from '../evidence.ts'
import { idnaFault } from '../idna.ts'
import type { Judged, Judgement } from '../rule.ts'
import { publishing } from './broken-delegation.ts'

const PLAIN_NAME = 'a name of plain letters, digits and hyphens, with a DNS record and a certificate'

function refusal(host: string, lead: string): Judgement | null {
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

export const NAME_RULES: Rule<Judged, Judgement>[] = [
  {
    code: 'name.unsupported',
    find: findUnsupported,
  },
]
