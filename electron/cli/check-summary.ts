import type { Realm } from '../../shared/app/realm.ts'
import type { CheckedEndpoint, CheckReport } from '../../shared/check/report.ts'
import { pathOf } from '../../shared/check/path.ts'
import { reachOf, WHAT_WORKS, whatWorks } from '../../shared/check/what-works.ts'
import { excerpt } from '../../shared/basics/text.ts'
import { formatRelative, formatInstant } from '../../shared/basics/time.ts'
import { addressOf } from '../diagnosis/evidence.ts'
import { argument } from '../diagnosis/settings.ts'
import { print, printParagraph, printTable, styled } from './output.ts'
import { heading, mark, printFinding, printSection, printSummary } from './report-parts.ts'
import { suggest } from './suggest.ts'

function printEndpoint(endpoint: CheckedEndpoint): void {
  const { status, host, via, problem, tls, keys, software, proxy, proxyTests } = endpoint
  print('  ', mark(status), ` ${addressOf(endpoint)}`, styled('dim', `  as ${host}, via ${via}`))
  const rows = [
    ['Problem', problem],
    ['Software', software && `${software.name} ${software.version}${proxy ? `, behind ${proxy}` : ''}`],
    ['TLS', tls && `${tls.protocol}, ${tls.cipher}`],
    ...(tls?.chain ?? []).map(({ subject, issuer, notAfter }) => [
      'Certificate',
      `${subject}, from ${issuer}, until ${formatInstant(notAfter)}`,
    ]),
    ...(keys?.keys ?? []).map(({ id, key, signature }) => ['Key', `${id} ${key}, signature ${signature}`]),
    ...proxyTests.filter((test) => test.status === 'unknown').map(({ name, detail }) => [name, detail]),
  ]
  printTable(rows.flatMap(([name, value]) => (name && value ? [['', styled('dim', name), value]] : [])))
}

function printWhatWorks(report: CheckReport, realm: Realm): void {
  heading(WHAT_WORKS)
  const rows = whatWorks(report.capabilities)
  printTable(rows.map(({ state, label, word, about }) => [mark(state), label, word, styled('dim', about)]))
  const reach = reachOf(report)
  if (!reach) return
  print()
  printParagraph(
    reach.offersThorough ? `${reach.note} If the server is yours, add --thorough to test them.` : reach.note,
  )
  printParagraph(
    `To test the way out, name a second server: ${suggest(`between ${argument(report.server)} OTHER`, realm)}`,
  )
}

export function printCheck(report: CheckReport, realm: Realm): void {
  const { server, findings, steps, endpoints, changes, notes, finishedAt } = report
  printSummary(report)
  if (steps.length > 0) {
    printWhatWorks(report, realm)
    heading('Path')
    printTable(
      pathOf(server, steps, findings, report.conclusive).map(({ state, label, detail }) => [
        mark(state),
        label,
        excerpt(detail, 100),
      ]),
    )
  }
  for (const finding of findings.filter(({ severity }) => severity !== 'info')) printFinding(finding, report.conclusive)

  if (changes && changes.items.length > 0) {
    heading(
      `Changed since ${changes.sinceVerdict === 'failing' ? 'the last check' : 'it last passed'}, ${formatRelative(changes.since, finishedAt)}`,
    )
    printTable(changes.items.map(({ subject, before, after }) => [subject, `${before} → ${after}`]))
  }
  if (endpoints.length > 0) heading('Endpoints')
  endpoints.forEach(printEndpoint)

  const remarks = [
    ...findings.filter(({ severity }) => severity === 'info').map(({ code, message }) => `${message} (${code})`),
    ...notes,
  ]
  printSection('Notes', remarks)
}
