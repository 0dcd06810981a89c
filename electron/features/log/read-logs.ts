import TinyQueue from 'tinyqueue'
import { plural } from '../../../shared/basics/text.ts'
import type { LogResult } from '../../../shared/log/result.ts'
import { LIMITS } from '../../core/files/limits.ts'
import type { Notices } from '../../core/files/notices.ts'
import { concat, lineBatches, peek } from '../../core/files/text.ts'
import { foldingOf, unfolded } from './observe/folded-lines.ts'
import { noLineOfSynapse } from './observe/line.ts'
import { RequestTracker } from './observe/requests.ts'
import { LogScanner } from './observe/scanner.ts'
import { LogTally } from './observe/tally.ts'
import { logResultOf } from './result.ts'

export interface LogFile {
  /** The file's name in evidence. Null if it is the only file. */
  name: string | null
  text: AsyncIterable<string>
  /** Called if the file has no Synapse line. Unless this throws, the file is left out. */
  onNotALog: () => void
}

/**
 * A failure and its reason are logged within milliseconds, so at most this many characters apart. A larger value costs
 * time in garbage collection.
 */
const MAX_REASON_DISTANCE = 100 * 1024
/** This much of a file shows whether a terminal or an email has folded its long lines. */
const FOLDING_SAMPLE_LENGTH = 32 * 1024

/** Diagnoses federation from Synapse logs. The files are streamed together, in the order of their times. */
export async function readLogs(files: readonly LogFile[], notices: Notices, now: number): Promise<LogResult> {
  const [requests, tally] = [new RequestTracker(), new LogTally(notices)]
  const scanners: LogScanner[] = []
  let sinceRotation = 0

  async function* counted(text: AsyncIterable<string>) {
    for await (const chunk of text) {
      sinceRotation += chunk.length
      yield chunk
    }
  }

  async function* entriesOf({ name, text, onNotALog }: LogFile) {
    const { head, rest } = await peek(text, FOLDING_SAMPLE_LENGTH)
    const start = head.join('')
    const [scanner, folding] = [new LogScanner(name, now), foldingOf(start)]
    const batches = lineBatches(counted(concat(start, rest)), LIMITS.logLineLength)
    for await (const batch of folding ? unfolded(batches, folding, LIMITS.logLineLength) : batches)
      yield scanner.scan(batch)
    yield scanner.end()
    if (scanner.isLog) scanners.push(scanner)
    else onNotALog()
  }

  function rotate(): void {
    sinceRotation = 0
    for (const item of requests.rotate()) tally.add(item)
  }

  for await (const entries of merged(files.map(entriesOf))) {
    for (const entry of entries) requests.add(entry)
    if (sinceRotation > MAX_REASON_DISTANCE) rotate()
  }
  // The tracker still has two batches.
  rotate()
  rotate()
  if (tally.undated > 0) notices.add(`The timeline leaves out ${plural(tally.undated, 'failure')} without a time.`)
  return logResultOf(tally, scanners)
}

/** The same for one file. `notALog` makes the error for a file that has no Synapse line. */
export function readLog(
  text: AsyncIterable<string>,
  notices: Notices,
  now: number,
  notALog: () => Error = noLineOfSynapse,
): Promise<LogResult> {
  const onNotALog = () => {
    throw notALog()
  }
  return readLogs([{ name: null, text, onNotALog }], notices, now)
}

interface MergeCursor<Item> {
  batches: AsyncIterator<Item[]>
  batch: Item[]
  index: number
  rank: number
}

/** Merges streams by `order`. Items of one stream keep their order, and ties go to the earlier stream. */
async function* merged<Item extends { order: number }>(streams: AsyncIterable<Item[]>[]): AsyncGenerator<Item[]> {
  const orderOf = ({ batch, index }: MergeCursor<Item>) => batch[index]?.order ?? -Infinity
  const cursors = new TinyQueue<MergeCursor<Item>>(
    streams.map((stream, rank) => ({ batches: stream[Symbol.asyncIterator](), batch: [], index: 0, rank })),
    (a, b) => orderOf(a) - orderOf(b) || a.rank - b.rank,
  )

  let items: Item[] = []
  for (let cursor; (cursor = cursors.pop());) {
    const item = cursor.batch[cursor.index++]
    if (item) items.push(item)
    else {
      yield items
      items = []
      const next = await cursor.batches.next()
      if (next.done) continue
      Object.assign(cursor, { batch: next.value, index: 0 })
    }
    cursors.push(cursor)
  }
}
