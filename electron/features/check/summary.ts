import { listOf, plural } from '../../../shared/basics/text.ts'
import { WAY_IN, type Capabilities } from '../../../shared/check/capabilities.ts'
import type { CheckReport, Verdict } from '../../../shared/check/report.ts'
import { asClause, type Finding } from '../../../shared/findings/finding.ts'
import { sentences } from './evidence.ts'

const WAY_OUT = 'The way out was not tested.'

export function verdictOf([first]: readonly Finding[]): Verdict {
  if (first?.severity === 'error') return 'failing'
  return first?.severity === 'warning' ? 'warning' : 'ok'
}

type Summarised = Pick<CheckReport, 'server' | 'findings' | 'capabilities' | 'conclusive'>

const takesMessagesOnly = ({ messages, joins }: Capabilities) => messages === 'ok' && joins === 'broken'

/** What a check found, in a sentence or two, which claim only what was tested. */
export function summariseInbound({ server, findings, capabilities, conclusive }: Summarised): string {
  const [root] = findings
  const reason = asClause(root?.title ?? '')

  if (root?.severity === 'error') {
    if (!conclusive && root.code === 'address.private')
      return `Cannot tell from here: this computer sees ${server} at a private address.`
    if (!conclusive) return `${server} could not be checked: ${reason}.`
    if (takesMessagesOnly(capabilities)) return `Others cannot join rooms on ${server}: ${reason}. Messages do arrive.`
    return `${server} cannot federate: ${reason}.`
  }
  if (root?.code === 'federation.allow-list') return `Only the servers on its allow-list can reach ${server}.`

  const warnings = findings.filter(({ severity }) => severity === 'warning').length
  const caveat = warnings > 0 ? `, with ${plural(warnings, 'warning')}: ${reason}` : ''
  const unconfirmed = listOf(WAY_IN.filter((name) => capabilities[name] === 'unknown'))
  return sentences(
    `Other servers can reach ${server}${caveat}${warnings > 1 ? ', and more' : ''}.`,
    unconfirmed && `Its ${unconfirmed} could not be confirmed.`,
  )
}

/** The same for a check by itself. Where messages arrive, the reader may take it that they leave too. */
export function summariseCheck(check: Summarised): string {
  const arrive = verdictOf(check.findings) !== 'failing' || (check.conclusive && takesMessagesOnly(check.capabilities))
  return sentences(summariseInbound(check), arrive && WAY_OUT)
}
