import { excerpt } from '../../../../shared/basics/text.ts'
import type { Evidence } from '../../../../shared/findings/evidence.ts'
import { blame } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { DNS_DELAY, quoteAddress } from '../evidence.ts'
import { ONLY_US } from '../harm.ts'
import type { Judgement, Judged } from '../rule.ts'
import { actionSnippet } from '../settings.ts'

/** The system's resolver, and the hosts file, often give a server's own network another address than the world gets. */
function seenOnlyFromHere(server: string, lookup: string, evidence: Evidence[]): Judgement {
  return {
    severity: 'error',
    isSoleCause: true,
    isInconclusive: true,
    harm: ONLY_US,
    blame: blame('unknown', 'A check from here does not show whether anyone must act.'),
    message: `For this computer, ${lookup} a private address. That is usual inside the server's own network, and says nothing about what other servers see.`,
    evidence,
    advice: 'Look from elsewhere, or allow the private address to test the server behind it.',
    snippets: [
      actionSnippet({ command: 'check', server, with: 'public-resolver' }, 'Ask a public resolver'),
      actionSnippet({ command: 'second-opinion', own: server }, 'Ask another server'),
      actionSnippet({ command: 'check', server, with: 'allow-private' }, 'Allow it once'),
    ],
  }
}

export const PRIVATE_ADDRESS: Rule<Judged, Judgement> = {
  code: 'address.private',
  find({ server, wellKnown, destination, prospects, usesSystemResolver }) {
    const web = wellKnown.flatMap(({ address, dead }) =>
      address && dead?.cause === 'address.private' ? { target: server.host, address } : [],
    )
    const refused = [...destination.endpoints.filter(({ failure }) => failure?.cause === 'address.private'), ...web]
    if (!refused[0]) return null
    const { target, address } = refused[0]
    const lookup = target === address ? `${address} is` : `${excerpt(target, 255)} resolves to ${address},`
    const evidence = refused
      .filter(
        (one, index) =>
          refused.findIndex((other) => other.target === one.target && other.address === one.address) === index,
      )
      .map((one) => quoteAddress(one))
    const isFatal = prospects.working.length + prospects.broken.length === 0
    // A delegation that could not be read may lead away from whatever else failed.
    const isUnanswered = isFatal || (web.length > 0 && !prospects.federates)
    if (usesSystemResolver && target !== address && isUnanswered) return seenOnlyFromHere(server.name, lookup, evidence)

    const ofName = [
      ...destination.endpoints.filter((each) => each.target === target),
      ...(target === server.host ? wellKnown : []),
    ]
    const hasPublicToo = ofName.some((each) => !refused.some((other) => other.address === each.address))
    return {
      severity: isFatal ? 'error' : 'warning',
      isUnused: !isFatal && web.length === 0,
      message: `${lookup} a private address that other servers will not connect to.${hasPublicToo ? ' Synapse then discards the public addresses of that name too.' : ''}`,
      evidence,
      advice: `${hasPublicToo ? 'Delete that record' : 'Publish the public address instead'}. If only your own network sees this one, ask a public resolver, or allow private addresses.`,
      delay: DNS_DELAY,
    }
  },
}
