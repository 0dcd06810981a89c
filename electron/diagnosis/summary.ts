import { listOf, plural } from '../../shared/basics/text.ts'
import { WAY_IN, type Capabilities, type CapabilityStatus } from '../../shared/check/capabilities.ts'
import type { CheckReport, Finding, Verdict } from '../../shared/check/report.ts'
import { sentences } from './evidence.ts'

const WAY_OUT = 'The way out was not tested.'

/** A check's summary, for a report that has tested the way out. */
export const withoutWayOut = (summary: string) => summary.replace(` ${WAY_OUT}`, '')

/** A finding's title, for the middle of a sentence. */
export const asClause = (title: string) => title.replace(/^[A-Z](?![A-Z])/, (letter) => letter.toLowerCase())

export function verdictOf([first]: readonly Finding[]): Verdict {
  if (first?.severity === 'error') return 'failing'
  return first?.severity === 'warning' ? 'warning' : 'ok'
}

/** The answer in a sentence or two, which claim only what was tested. */
export function summarise(
  server: string,
  findings: readonly Finding[],
  capabilities: Capabilities,
  conclusive: boolean,
): Pick<CheckReport, 'verdict' | 'conclusive' | 'summary'> {
  const verdict = verdictOf(findings)
  const reason = asClause(findings[0]?.title ?? '')
  const those = (status: CapabilityStatus) => listOf(WAY_IN.filter((name) => capabilities[name] === status))
  const saying = (...parts: string[]) => ({ verdict, conclusive, summary: sentences(...parts) })

  if (verdict === 'failing') {
    if (!conclusive && findings[0]?.code === 'address.private')
      return saying(`Cannot tell from here: this computer sees ${server} at a private address.`)
    if (!conclusive) return saying(`${server} could not be checked: ${reason}.`)
    if (capabilities.messages !== 'ok' || capabilities.joins !== 'broken')
      return saying(`${server} cannot federate: ${reason}.`)
    return saying(`Others cannot join rooms on ${server}: ${reason}.`, 'Messages do arrive.', WAY_OUT)
  }

  if (findings[0]?.code === 'federation.allow-list')
    return saying(`Only the servers on its allow-list can reach ${server}.`, WAY_OUT)

  const warnings = findings.filter(({ severity }) => severity === 'warning').length
  const caveat = warnings > 0 ? `, with ${plural(warnings, 'warning')}: ${reason}` : ''
  return saying(
    `Other servers can reach ${server}${caveat}${warnings > 1 ? ', and more' : ''}.`,
    those('unknown') && `Its ${those('unknown')} could not be confirmed.`,
    WAY_OUT,
  )
}
