import { stripVTControlCharacters } from 'node:util'
import type { LogSummary } from '../../../shared/inputs/reading.ts'
import { plural } from '../../../shared/basics/text.ts'
import { lineBatches } from '../chunks.ts'
import { LIMITS, unreadable } from '../limits.ts'
import type { Notices } from '../notices.ts'
import { NOT_A_NAME, serverOf } from '../roster.ts'
import { isLogLine, parseLogLine } from './line.ts'
import { MAY_TELL, understandMessage } from './message.ts'
import { Tally } from './tally.ts'

/** The federation failures in a Synapse log, read as a stream. */
export async function readLog(chunks: AsyncIterable<string>, notices: Notices, now: number): Promise<LogSummary> {
  const tally = new Tally()
  let [lines, undated] = [0, 0]
  let isLog = false

  function take(text: string): void {
    const line = text.slice(0, LIMITS.logLineLength)
    // `docker compose logs` colours its prefix.
    const { message: words, at } = parseLogLine(line.includes('\x1b') ? stripVTControlCharacters(line) : line, now)
    const message = understandMessage(words)
    if (!message) return
    const server = serverOf(message.name)
    if (server === null) {
      notices.add(NOT_A_NAME, lines)
      return
    }
    if (at === null && message.kind === 'failed') undated += 1
    tally.add(server, message, at)
  }

  for await (const batch of lineBatches(chunks, LIMITS.logLineLength)) {
    for (const text of batch) {
      lines += 1
      isLog ||= isLogLine(text)
      if (MAY_TELL.test(text)) take(text)
    }
  }
  if (!isLog)
    throw unreadable(
      'it is not a Synapse log: no line is "time - logger - line - LEVEL - request - message" or its JSON form.',
    )
  if (undated > 0) notices.add(`The timeline leaves out ${plural(undated, 'failure line')} without a time.`)
  return { lines, ...tally.summary() }
}
