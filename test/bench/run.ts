// npm run bench -- [section...] [--size N] [--rounds N] [--baseline DIR] [--smoke]
import { cpus, totalmem } from 'node:os'
import { parseArgs } from 'node:util'
import pLimit from 'p-limit'
import { between } from './between.ts'
import { importing } from './import.ts'
import { counts } from './counts.ts'
import { files } from './files.ts'
import { latency } from './latency.ts'
import { logs } from './logs.ts'
import { networks, slowLink } from './networks.ts'
import { check, simulation, tables } from './others.ts'
import { room } from './room.ts'
import { signIn } from './sign-in.ts'
import { status } from './status.ts'
import { deep, hardship, healthy, realistic, regression, scale } from './sweeps.ts'
import { watch } from './watch.ts'
import { inWindow, launch } from './window.ts'

const SECTIONS = {
  healthy,
  realistic,
  regression,
  hardship,
  networks,
  'slow-link': slowLink,
  scale,
  deep,
  watch,
  window: inWindow,
  launch,
  import: importing,
  logs,
  files,
  check,
  latency,
  between,
  room,
  'sign-in': signIn,
  tables,
  status,
  counts,
  simulation,
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    size: { type: 'string', default: '10000' },
    rounds: { type: 'string', default: '3' },
    baseline: { type: 'string' },
    smoke: { type: 'boolean' },
  },
})
const unknown = positionals.find((name) => !Object.hasOwn(SECTIONS, name))
if (unknown) throw new Error(`There is no section "${unknown}". Choose from ${Object.keys(SECTIONS).join(', ')}.`)

// A smoke run proves that every section works. Its figures mean nothing, so they are not compared with the targets.
const options = values.smoke
  ? { size: 100, rounds: 1, args: ['--timeout', '2'], isSmoke: true }
  : { size: Number(values.size), rounds: Number(values.rounds), args: [], baseline: values.baseline }
const figure = (value, unit) => `${Number(value.toFixed(unit === '×' ? 2 : 1))}${unit}`

console.log(`${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`)
console.log(`${options.size} servers, ${options.rounds} round(s)\n`)
console.log('| Measure | Result | Target | Rounds | Note |\n| --- | --- | --- | --- | --- |')

async function runSection(name) {
  for (const { measure, value, values: rounds, limit, unit, note } of await SECTIONS[name](options)) {
    if (!Number.isFinite(value)) throw new Error(`"${measure}" gave no figure`)
    const isMissed = !values.smoke && value > limit
    const cells = [
      measure,
      figure(value, unit),
      figure(limit, unit) + (isMissed ? ', MISSED' : ''),
      rounds.map((each) => figure(each, unit)).join(', '),
      note,
    ]
    console.log(`| ${cells.join(' | ')} |`)
    if (isMissed) process.exitCode = 1
  }
}

// Most sections spend their time waiting, which only a run whose figures mean nothing can overlap.
await pLimit(values.smoke ? 3 : 1).map(positionals.length > 0 ? positionals : Object.keys(SECTIONS), runSection)
