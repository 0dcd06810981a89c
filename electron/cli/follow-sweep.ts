import { SingleBar } from 'cli-progress'
import { formatCount } from '../../shared/basics/text.ts'
import { titleOfCode } from '../../shared/findings/codes.ts'
import type { Sweep, SweepResult } from '../../shared/sweep/sweep.ts'
import type { Context } from '../core/app/context.ts'
import type { RunningSweep } from '../features/sweep/run.ts'
import { printJson, printNotice } from './output.ts'
import { printSweepSummary } from './print-sweeps.ts'
import { untilInterrupted } from './signals.ts'

function tally({ counts }: Sweep): { answer: string; fail: string } {
  return { answer: formatCount(counts.reachable), fail: formatCount(counts.unreachable + counts.throttled) }
}

/** Waits for a sweep, with a progress bar on a terminal. Ctrl-C cancels it, and the results so far are kept. */
export async function awaitSweep(context: Context, running: RunningSweep): Promise<SweepResult> {
  const { id, total } = running.result.sweep
  const done = (sweep: Sweep) => total - sweep.counts['not-tried']
  const format = '{bar} {value}/{total}  {answer} answer  {fail} do not  {state}'
  const bar = new SingleBar({
    format,
    stream: process.stderr,
    clearOnComplete: true,
    linewrap: true,
    barsize: 30,
    barCompleteChar: '█',
    barIncompleteChar: '░',
  })
  bar.start(total, done(running.result.sweep), { ...tally(running.result.sweep), state: '' })
  const told = new Set<string>()
  const unsubscribe = context.events.on('sweeps.progress', ({ sweep, network }) => {
    if (sweep.id !== id) return
    const pause = network.pauses.at(-1)
    const isWaiting = pause?.to === null
    if (isWaiting && !told.has(pause.code)) {
      told.add(pause.code)
      bar.stop()
      printNotice(`${titleOfCode(pause.code)}. The sweep is paused until this problem ends. Press Ctrl-C to cancel.`)
      bar.start(total, done(sweep), { ...tally(sweep), state: '' })
    }
    bar.update(done(sweep), { ...tally(sweep), state: isWaiting ? 'paused' : '' })
  })
  void untilInterrupted().then(() => running.stop())
  try {
    return await running.finished
  } finally {
    unsubscribe()
    bar.stop()
  }
}

/** Follows a sweep to its end and prints it, even where it could not be stored. A cancelled one exits with 1. */
export async function followSweep(context: Context, running: RunningSweep, json = false): Promise<void> {
  const { result } = running
  const told = result.notices.length
  result.notices.forEach(printNotice)
  try {
    await awaitSweep(context, running)
  } finally {
    result.notices.slice(told).forEach(printNotice)
    if (json) printJson(result)
    else printSweepSummary(result, context.clock.now(), context.invocation)
  }
  if (result.sweep.status !== 'finished') process.exitCode = 1
}
