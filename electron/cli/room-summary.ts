import type { Realm } from '../../shared/app/realm.ts'
import { excerpt, formatCount } from '../../shared/basics/text.ts'
import type { More, RoomReport, RoomServer } from '../../shared/rooms/report.ts'
import {
  BETTER_LINK,
  describeBackoff,
  describeOwed,
  factsIn,
  hasRecords,
  NOT_TESTED,
  problemsIn,
  SERVER_LABELS,
  SERVER_MARKS,
  serversHeading,
  serverStateOf,
  titleOf,
  troubledFirst,
} from '../../shared/rooms/wording.ts'
import { argument, roomArgument } from '../diagnosis/settings.ts'
import { print, printTable, styled, type Text } from './output.ts'
import { heading, mark, printFinding, printSection, printSummary } from './report-parts.ts'
import { suggest } from './suggest.ts'

const MAX_SERVERS = 20

const FLAGS: Record<More['needs'], string> = {
  admin: '',
  key: ' Add --signing-key FILE.',
  sweep: ' Add --sweep.',
}

function printServers(report: RoomReport): void {
  const { servers, question } = report
  const columns: [string, (row: RoomServer) => Text, boolean][] = [
    ['', (row) => mark(SERVER_MARKS[serverStateOf(row, report)]), true],
    ['Server', (row) => excerpt(row.server, 60), true],
    ['Members', (row) => formatCount(row.members ?? 0), question === 'joined'],
    ['State', (row) => SERVER_LABELS[serverStateOf(row, report)], true],
    ['Backoff', describeBackoff, hasRecords(report)],
    ['Owed', describeOwed, hasRecords(report)],
    ['', (row) => styled('dim', excerpt(row.detail, 120)), true],
  ]
  const shown = columns.filter(([, , isShown]) => isShown)
  const rows = troubledFirst(report)
    .slice(0, MAX_SERVERS)
    .map((row) => shown.map(([, cell]) => cell(row)))
  heading(serversHeading(report))
  printTable([shown.map(([name]) => styled('dim', name)), ...rows], question === 'joined' ? [2] : [])
  if (servers.length > MAX_SERVERS) print(`  and ${formatCount(servers.length - MAX_SERVERS)} more, which --json lists`)
}

function nextSteps(report: RoomReport, realm: Realm): string[] {
  const { servers, homeserver, question } = report
  const isHeld = servers.some(({ standing }) => standing === 'backing-off')
  const silent = servers.find(({ standing }) => standing === 'unreachable')
  const triage = suggest(`destinations triage --room ${roomArgument(report.room)} --yes`, realm)
  const between = (other: string) => suggest(`between ${argument(homeserver)} ${argument(other)}`, realm)
  return [
    ...(isHeld ? [`To reset those that answer, with the same token: ${triage}`] : []),
    ...(silent && question === 'joined' ? [`For a server's cause and its fix: ${between(silent.server)}`] : []),
  ]
}

export function printRoom(report: RoomReport, realm: Realm): void {
  const { betterLink, servers, more, notes } = report
  printSummary(report)
  print(styled('dim', [titleOf(report), ...factsIn(report)].join(' · ')))
  if (betterLink !== null) {
    heading(BETTER_LINK)
    print('  ', styled('cyan', betterLink))
  }
  for (const finding of problemsIn(report)) printFinding(finding)
  if (servers.length > 0) printServers(report)
  printSection('Next', nextSteps(report, realm))
  printSection(
    NOT_TESTED,
    more.map(({ needs, adds }) => adds + FLAGS[needs]),
  )
  printSection('Notes', notes)
}
