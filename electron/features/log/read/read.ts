import { plural } from '../../../../shared/basics/text.ts'
import type { LogSummary } from '../../../../shared/inputs/reading.ts'
import { concat, lineBatches, peek } from '../../../core/files/chunks.ts'
import { LIMITS } from '../../../core/files/limits.ts'
import type { Notices } from '../../../core/files/notices.ts'
import { noLineOfSynapse } from './line.ts'
import { merged } from './merge.ts'
import { Requests } from './requests.ts'
import { Scanner } from './scanner.ts'
import { summaryOf } from './summary.ts'
import { Tally } from './tally.ts'
import { foldingOf, unfolded } from './unwrap.ts'

export interface LogFile {
  /** What evidence calls it. Null for the only one. */
  name: string | null
  text: AsyncIterable<string>
  /** Called if it has no line of Synapse's. It throws, or else the file is left out. */
  onForeign: () => void
}

/** A failure and its reason are logged within milliseconds, so this far apart at most. More would cost time in collecting garbage. */
const TURN_LENGTH = 100 * 1024
const FOLDING_SAMPLE_LENGTH = 32 * 1024

/** What Synapse logs say of federation. They are read side by side as streams, and taken in the order of their times. */
export async function readLogs(files: readonly LogFile[], notices: Notices, now: number): Promise<LogSummary> {
  const [requests, tally] = [new Requests(), new Tally(notices)]
  const scanners: Scanner[] = []
  let sinceTurn = 0

  async function* counted(text: AsyncIterable<string>) {
    for await (const chunk of text) {
      sinceTurn += chunk.length
      yield chunk
    }
  }

  async function* entriesOf({ name, text, onForeign }: LogFile) {
    const { head, rest } = await peek(text, FOLDING_SAMPLE_LENGTH)
    const start = head.join('')
    const [scanner, folding] = [new Scanner(name, now), foldingOf(start)]
    const batches = lineBatches(counted(concat(start, rest)), LIMITS.logLineLength)
    for await (const batch of folding ? unfolded(batches, folding, LIMITS.logLineLength) : batches)
      yield scanner.scan(batch)
    yield scanner.end()
    if (scanner.isLog) scanners.push(scanner)
    else onForeign()
  }

  function turn(): void {
    sinceTurn = 0
    for (const item of requests.turn()) tally.add(item)
  }

  for await (const entries of merged(files.map(entriesOf))) {
    for (const entry of entries) requests.add(entry)
    if (sinceTurn > TURN_LENGTH) turn()
  }
  turn()
  turn()
  if (tally.undated > 0) notices.add(`The timeline leaves out ${plural(tally.undated, 'failure')} without a time.`)
  return summaryOf(tally, scanners)
}

/** The same for one log. `foreign` gives the error where it is none. */
export function readLog(
  text: AsyncIterable<string>,
  notices: Notices,
  now: number,
  foreign: () => Error = noLineOfSynapse,
): Promise<LogSummary> {
  const onForeign = () => {
    throw foreign()
  }
  return readLogs([{ name: null, text, onForeign }], notices, now)
}
