import { runInProject } from './in-project.js'
import { getReady } from './ready.js'

getReady()
process.exitCode = runInProject(['node test/bench/run.ts', ...process.argv.slice(2)].join(' '), { withDisplay: true })
  ? 0
  : 1
