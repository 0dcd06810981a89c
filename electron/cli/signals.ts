import { fstatSync } from 'node:fs'
import { isatty } from 'node:tty'

/** A terminal signals the whole process group, and npm and the launcher pass the same signal on. */
const DUPLICATE_SIGNAL_MS = 1000

let stop: (signal: NodeJS.Signals | null) => void
const stopping = new Promise<NodeJS.Signals | null>((resolve) => (stop = resolve))
let firstSignalAt: number | undefined
let isListening = false
let isCommandListening = false
let isUnattended = false

/** Read at start-up, because isatty is false after a hang-up. On macOS, nohup leaves the input on the terminal. */
const hasTerminal = isatty(1) || isatty(2) || (process.platform === 'linux' && isatty(0))

/**
 * Node re-enables SIGHUP at start-up, so Fedlens recognises nohup by its other effect: there is no terminal.
 * If the output is a pipe and not a file, only a command that called `runUnattended` continues.
 */
function ignoresHangUp(): boolean {
  if (hasTerminal) return false
  const output = fstatSync(1)
  return isUnattended || output.isFile() || output.isCharacterDevice()
}

function onSignal(signal: NodeJS.Signals): void {
  if (signal === 'SIGHUP' && ignoresHangUp()) return
  if (!isListening) endBy(signal)
  firstSignalAt ??= performance.now()
  if (signal !== 'SIGHUP' && performance.now() - firstSignalAt > DUPLICATE_SIGNAL_MS) process.exit(1)
  stop(signal)
}

/** Ends the process as that signal does by default, so that a shell's loop stops too. */
export function endBy(signal: NodeJS.Signals): void {
  process.removeAllListeners(signal).kill(process.pid, signal)
}

/** For every command. Until one calls `stopRequested`, it has nothing to clean up, and a signal ends it. */
export function handleHangUp(): void {
  process.on('SIGHUP', onSignal)
}

/** For a command that runs for months. Its output may go to a logger, or to a file on a disk that fills up. */
export function runUnattended(): void {
  isUnattended = true
}

export const runsUnattended = () => isUnattended

/** Resolves at Ctrl-C, SIGTERM, a hang-up or `requestStop`. A second Ctrl-C or SIGTERM ends the process at once. */
export function stopRequested(): Promise<NodeJS.Signals | null> {
  if (!isListening) process.on('SIGINT', onSignal).on('SIGTERM', onSignal)
  isListening = true
  return stopping
}

/** The same, for a command that then ends with an exit code of its own. */
export async function untilInterrupted(): Promise<void> {
  isCommandListening = true
  await stopRequested()
}

export const hasOwnExitCode = () => isCommandListening

/** After a failure outside the command's own work. It cleans up as at Ctrl-C, and exits with 1. */
export function requestStop(): void {
  if (!isListening) process.exit(1)
  process.on('exit', () => (process.exitCode = 1))
  stop(null)
}
