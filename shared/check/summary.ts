import { listOf, plural, sentences } from '../basics/text.ts'
import { hasTrait } from '../findings/codes.ts'
import { asClause } from '../findings/finding.ts'
import { INBOUND_CAPABILITIES, verdictOf, type Capabilities, type CheckResult } from './result.ts'

const OUTBOUND_NOT_TESTED = 'Outbound federation was not tested.'

type SummaryFacts = Pick<CheckResult, 'server' | 'findings' | 'capabilities' | 'conclusive'>

const acceptsOnlyMessages = ({ messages, joins }: Capabilities) => messages === 'ok' && joins === 'broken'

/** What a check found, in a sentence or two. It must say no more than was tested. */
export function summariseInbound({ server, findings, capabilities, conclusive }: SummaryFacts): string {
  const [root] = findings
  const reason = asClause(root?.title ?? '')

  if (root?.severity === 'error') {
    if (!conclusive && root.code === 'address.private')
      return `Cannot tell from here: this computer sees ${server} at a private address.`
    if (!conclusive) return `${server} could not be checked: ${reason}.`
    if (hasTrait(root.code, 'depends-on-sender')) return `The signed request to ${server} fails: ${reason}.`
    if (acceptsOnlyMessages(capabilities))
      return `Others cannot join rooms on ${server}: ${reason}. The route for messages answers.`
    return `${server} cannot federate: ${reason}.`
  }
  if (root?.code === 'federation.allow-list') return `Only the servers on its allow-list can reach ${server}.`

  const warnings = findings.filter(({ severity }) => severity === 'warning').length
  const caveat = warnings > 0 ? `, with ${plural(warnings, 'warning')}: ${reason}` : ''
  const unconfirmed = listOf(INBOUND_CAPABILITIES.filter((name) => capabilities[name] === 'unknown'))
  return sentences(
    `Other servers can reach ${server}${caveat}${warnings > 1 ? ', and more' : ''}.`,
    unconfirmed && `The result for ${unconfirmed} is unknown.`,
  )
}

/** Adds that outbound was not tested, or a reader may assume from an inbound pass that both directions work. */
export function summariseCheck(check: SummaryFacts): string {
  const arrive =
    verdictOf(check.findings) !== 'failing' || (check.conclusive && acceptsOnlyMessages(check.capabilities))
  return sentences(summariseInbound(check), arrive && OUTBOUND_NOT_TESTED)
}
