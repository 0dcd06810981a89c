import { fork, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { pathToFileURL } from 'node:url'
import { root } from '../support/cli.ts'
import { scratchDir } from '../support/scratch.ts'

export const fedlens = path.join(root, 'bin/fedlens.cjs')
export const here = (file) => path.join(import.meta.dirname, file)

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1]
}

export const median = (values) => percentile(values, 0.5)

/** Runs `round` several times, one after another. */
export async function repeat(count, round) {
  const results = []
  while (results.length < count) results.push(await round())
  return results
}

export async function timed(work) {
  const startedAt = performance.now()
  await work()
  return performance.now() - startedAt
}

/** Measures, from now on, how late the event loop of the window's main process runs. */
export async function watchMainLag(inMain) {
  await inMain(() => {
    globalThis.benchLag = process.getBuiltinModule('perf_hooks').monitorEventLoopDelay({ resolution: 1 })
    globalThis.benchLag.enable()
  })
  return {
    longestMs: () => inMain(() => globalThis.benchLag.max / 1e6),
    p99Ms: () => inMain(() => globalThis.benchLag.percentile(99) / 1e6),
  }
}

/**
 * V8 does not see what TLS objects weigh. With a large lab's heap it lets tens of thousands pile up, and freeing them
 * in one go silences every lab server for seconds.
 */
const COLLECT_OFTEN = '--heap-growing-percent=20'

/** Runs `work` against a lab in another process. */
export async function withLab(kind, size, work) {
  const child = fork(here('lab-process.ts'), [kind, String(size)], { execArgv: [COLLECT_OFTEN] })
  const reply = async () => (await once(child, 'message'))[0]
  const ask = async (name, argument) => (child.send({ name, argument }), (await reply()).value)
  try {
    return await work({ ...(await reply()), ask })
  } finally {
    child.disconnect()
    await once(child, 'exit')
  }
}

/** Runs a Node program to its end, and gives its output, time, CPU and peak memory. */
export async function runNode(args, { openFiles, measureUsage = true, exitCode = 0, stopsAfterLines } = {}) {
  const usageFile = path.join(scratchDir(), 'usage.json')
  const node = [process.execPath, ...(measureUsage ? ['--import', pathToFileURL(here('usage.js')).href] : []), ...args]
  const [program, ...rest] = openFiles ? ['sh', '-c', `ulimit -n ${openFiles} && exec "$@"`, 'sh', ...node] : node
  // An extra trust store adds to every start of Node, which would flatter a ratio.
  const env = { ...process.env, USAGE_FILE: usageFile, NODE_EXTRA_CA_CERTS: undefined }
  const startedAt = performance.now()
  const child = spawn(program, rest, { env })
  let [stdout, lines] = ['', 0]
  child.stdout.setEncoding('utf8').on('data', (part) => {
    stdout += part
    if (stopsAfterLines && (lines += part.split('\n').length - 1) >= stopsAfterLines) child.kill()
  })
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'close')])
  const wallMs = performance.now() - startedAt
  if (code !== exitCode)
    throw new Error(`${args.slice(0, 2).join(' ')} exited with ${code}: ${stderr}${stdout.slice(0, 2000)}`)
  if (!measureUsage) return { stdout, wallMs }
  const usage = JSON.parse(readFileSync(usageFile, 'utf8'))
  return { stdout, wallMs, cpuMs: (usage.userCPUTime + usage.systemCPUTime) / 1000, peakMb: usage.maxRSS / 1024 }
}

/** `fedlens sweep --json` on an empty database. */
export async function sweep(lab, file, { args = [], dataDir = scratchDir(), program = fedlens, ...options } = {}) {
  const { stdout, ...run } = await runNode(
    [program, 'sweep', file, '--json', '--data-dir', dataDir, ...lab.flags, ...args],
    options,
  )
  return { ...run, report: JSON.parse(stdout) }
}

/** A line of the result: the median of `values`, or the worst where a single bad round is a miss. */
export function row(measure, values, { limit, unit, worst = false, note = '' }) {
  return { measure, values, value: worst ? Math.max(...values) : median(values), limit, unit, note }
}
