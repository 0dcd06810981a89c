import { spawn } from 'node:child_process'
import path from 'node:path'
import { scratchDir } from './scratch.ts'

export const root = path.join(import.meta.dirname, '../..')

/** A closed loopback port. A later `--dns` replaces it, so a test that forgets its resolver still asks nobody. */
export const NO_RESOLVER = '127.0.0.1:9'

/** Windows has none: there `kill` ends a process at once, and gives it no exit code. */
export const hasSignals = process.platform !== 'win32'

/** Starts the built `fedlens`, under `wrapper` if given. A null `input` stays open. `output` grows as it prints; `finished` gives `{ code, stdout, stderr }`. */
export function startCli(
  args,
  { dataDir = scratchDir(), input = '', env = {}, wrapper = [], usesSystemResolver = false, checkout = root } = {},
) {
  const guarded = usesSystemResolver || args.includes('--dns') ? args : [...args, '--dns', NO_RESOLVER]
  const [program, ...rest] = [...wrapper, process.execPath, path.join(checkout, 'bin/fedlens.cjs'), ...guarded]
  const child = spawn(program, rest, {
    env: { ...process.env, FEDLENS_DATA_DIR: dataDir, ...env },
  })
  const output = { stdout: '', stderr: '' }
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text))
  // A command may rightly stop reading before its input ends.
  child.stdin.on('error', () => child.stdin.destroy())
  if (input !== null) child.stdin.end(input)
  const finished = new Promise((resolve) => child.on('close', (code) => resolve({ code, ...output })))

  /** Waits until standard output or error matches, and returns the match. */
  function printed(pattern) {
    return new Promise((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(output.stdout) ?? pattern.exec(output.stderr)
        if (match) resolve(match)
      }
      child.stdout.on('data', look)
      child.stderr.on('data', look)
      finished.then(() => reject(new Error(`fedlens ended without printing ${pattern}:\n${output.stderr}`)))
      look()
    })
  }

  const stop = (signal = 'SIGTERM') => (child.kill(signal), finished)
  return { child, output, finished, printed, stop }
}

/** Runs the built `fedlens` to its end. With `--json`, `json` is what it printed. */
export async function runCli(args, options) {
  const result = await startCli(args, options).finished
  return { ...result, json: args.includes('--json') && result.stdout ? JSON.parse(result.stdout) : undefined }
}
