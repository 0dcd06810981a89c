import type { CheckedEndpoint, CheckReport, Finding } from '../../shared/check/report.ts'
import { markOf } from '../../shared/check/markdown.ts'
import { pathOf, type PathStop } from '../../shared/check/path.ts'
import { reachOf, WHAT_WORKS, whatWorks } from '../../shared/check/what-works.ts'
import { excerpt } from '../../shared/basics/text.ts'
import { formatRelative } from '../../shared/basics/time.ts'
import { addressOf, formatInstant } from '../diagnosis/evidence.ts'
import { print, printTable, styled } from './output.ts'

const COLOURS = { ok: 'green', warning: 'yellow', failing: 'red', failed: 'red', error: 'red' } as const

const mark = (state: PathStop['state']) =>
  styled(state === 'ok' || state === 'warning' || state === 'failed' ? COLOURS[state] : 'dim', markOf(state))

/** Prose, folded to the terminal. In a pipe each paragraph stays one line. */
function paragraph(text: string, indent = '  '): void {
  const width = process.stdout.isTTY ? Math.max(40, Math.min(100, process.stdout.columns) - indent.length - 1) : 0
  const lines = width ? text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, 'g')) : [text]
  for (const line of lines ?? []) print(indent, line)
}

function heading(text: string): void {
  print()
  print(styled('bold', text))
}

function printFinding({ severity, title, code, message, evidence, remedy }: Finding): void {
  print()
  print(
    styled(severity === 'error' ? 'red' : 'yellow', `${severity === 'error' ? 'Error' : 'Warning'}: ${title}`),
    styled('dim', `  ${code}`),
  )
  paragraph(message)
  print()
  for (const line of evidence.split('\n')) print('    ', styled('dim', line))
  print()
  paragraph(`Fix: ${remedy.advice}`)
  for (const snippet of remedy.snippets) {
    print()
    print('  ', styled('dim', `${snippet.label}:`))
    for (const line of snippet.code.split('\n')) print('    ', styled('cyan', line))
  }
  if (remedy.delay === null) return
  print()
  paragraph(remedy.delay)
}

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

function printWhatWorks(report: CheckReport): void {
  heading(WHAT_WORKS)
  const rows = whatWorks(report.capabilities)
  printTable(rows.map(({ state, label, word, about }) => [mark(state), label, word, styled('dim', about)]))
  const reach = reachOf(report)
  if (!reach) return
  print()
  paragraph(reach.offersThorough ? `${reach.note} If the server is yours, add --thorough to test them.` : reach.note)
}

export function printCheck(report: CheckReport): void {
  const { server, verdict, summary, findings, steps, endpoints, changes, notes, finishedAt } = report
  print(styled(COLOURS[verdict], summary))
  if (steps.length > 0) {
    printWhatWorks(report)
    heading('Path')
    printTable(
      pathOf(server, steps, findings).map(({ state, label, detail }) => [mark(state), label, excerpt(detail, 100)]),
    )
  }
  findings.filter(({ severity }) => severity !== 'info').forEach(printFinding)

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
  if (remarks.length > 0) heading('Notes')
  for (const remark of remarks) paragraph(remark)
}
