import { formatCount } from '../../../shared/basics/text.ts'
import type { ListFormat } from '../../../shared/inputs/parsed-file.ts'
import { LIMITS, MB, unreadable } from '../../core/files/limits.ts'
import type { Notices } from '../../core/files/notices.ts'
import { ServerList } from '../../core/files/server-list.ts'
import { lineBatches } from '../../core/files/text.ts'
import { isServerColumn } from './columns.ts'
import { looksLikeServer, readList } from './list.ts'
import { expandedServerField, findLayout } from './table-layout.ts'

/** The servers in a list or a table. */
export async function readTextServers(chunks: AsyncIterable<string>, notices: Notices) {
  const lines: string[] = []
  for await (const batch of lineBatches(chunks, LIMITS.listLineLength)) {
    for (const line of batch) {
      lines.push(line)
      if (line.length >= LIMITS.listLineLength)
        throw unreadable(
          `it is longer than ${LIMITS.listLineLength / MB} MB, which is the limit for a line.`,
          lines.length,
        )
    }
    if (lines.length > LIMITS.listLines)
      throw unreadable(
        `it has more than ${formatCount(LIMITS.listLines)} lines, which is the limit for a list or table.`,
      )
  }

  const servers = new ServerList(notices)
  const format = await fill(servers, lines, notices)
  if (servers.size > 0) return { format, servers }
  throw unreadable(
    `it names no servers. ${notices.firstAboutLine ?? 'Write one name, such as example.org, on each line.'}`,
  )
}

async function fill(servers: ServerList, lines: string[], notices: Notices): Promise<ListFormat> {
  const serverField = expandedServerField(lines)
  if (serverField) {
    const { readExpanded } = await import('./table.ts')
    readExpanded(lines, serverField, servers, notices)
    return 'table'
  }
  const layout = findLayout(lines)
  if (layout) {
    const { readTable } = await import('./table.ts')
    readTable(lines, layout, servers, notices)
    return 'table'
  }
  const isLoneHeader = (line: string) => line.length < 80 && isServerColumn(line) && !looksLikeServer(line)
  readList(
    lines.map((line, index) => (index < 10 && isLoneHeader(line) ? '' : line)),
    servers,
  )
  return 'list'
}
