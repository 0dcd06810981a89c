import type { Command } from 'commander'
import { roomJson } from '../../../shared/findings/json.ts'
import { DEMO_ROOMS } from '../../../shared/room/demo-rooms.ts'
import { readRoom, ROOM_FORMS } from '../../../shared/room/reference.ts'
import { roomToReport } from '../../../shared/room/report.ts'
import type { RoomProgress } from '../../../shared/room/result.ts'
import { FEW_SERVERS } from '../../features/room/observe/servers.ts'
import { diagnoseRoom } from '../../features/room/room.ts'
import { printDemoChoices } from '../demo.ts'
import { accountInvocation, collect, usageError, type HomeserverFlags } from '../flags.ts'
import { printNotice } from '../output.ts'
import { formatOption, printResult, type FormatFlags } from '../print-report.ts'
import { addHomeserverFlags } from '../sign-in-flags.ts'
import { withUserSignIn } from '../sign-in.ts'
import { untilInterrupted } from '../signals.ts'

const PROGRESS_EVERY_MS = 5000

interface RoomFlags extends HomeserverFlags, FormatFlags {
  event?: string
  via?: string[]
  sweep?: boolean
}

export function register(program: Command): void {
  const room = program
    .command('room')
    .description('diagnose a room: why a join fails, or which servers are not getting messages')
    .argument('[room]', "an alias, an ID, or a link to a room or a message, in 'quotes'")
    .option('--event <id>', 'ask each server whether it has this message; needs --signing-key')
    .option('--via <server>', 'a server to join through, besides those in the link; may be repeated', collect)
    .option('--sweep', `try each of a joined room's servers, even if it has over ${FEW_SERVERS}`)
    .addOption(formatOption())
  addHomeserverFlags(room, 'user')
    .option('--demo', 'use the built-in demo homeserver; with no room, list its rooms')
    .addHelpText(
      'after',
      '\nWith --signing-key, Fedlens asks whether a join would be accepted. It never joins, leaves or sends a message.',
    )
    .action(run)
}

async function run(room: string | undefined, _options: unknown, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<RoomFlags>()
  if (room === undefined && flags.demo) {
    printDemoChoices(flags, {
      heading: 'Add one of these rooms:',
      rows: DEMO_ROOMS.map(({ room, code, about }) => [`'${room}'`, code ?? about]),
      json: { rooms: DEMO_ROOMS },
    })
    return
  }
  if (room === undefined) throw usageError(`Name a room. ${ROOM_FORMS} In a shell, put it in 'quotes'.`)
  const reference = readRoom(room, flags)
  await withUserSignIn(command, async (account) => {
    const stopping = new AbortController()
    void untilInterrupted().then(() => stopping.abort())
    const options = { sweeps: flags.sweep, stop: stopping.signal, onProgress: progressPrinter() }
    const result = await diagnoseRoom(account, reference, options)
    printResult(flags, {
      json: roomJson(result),
      report: roomToReport(result, reference),
      invocation: accountInvocation(account),
      moreFlags: { servers: '--json' },
    })
    if (result.verdict === 'failing' || stopping.signal.aborted) process.exitCode = 1
  })
}

/** Prints a large room's first answer at once, and then a line of progress every few seconds. */
function progressPrinter(): (progress: RoomProgress) => void {
  let printedAt = performance.now()
  let hasAnswered = false
  return ({ doing, report }) => {
    const isFirst = !hasAnswered && report !== null && report.event === null && report.servers.length > FEW_SERVERS + 1
    if (!isFirst && performance.now() - printedAt < PROGRESS_EVERY_MS) return
    printNotice(isFirst ? `So far: ${report.summary}` : doing)
    hasAnswered ||= isFirst
    printedAt = performance.now()
  }
}
