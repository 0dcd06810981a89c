import { runInProject } from './in-project.js'
import { getReady } from './ready.js'

getReady()
const command = ['node test/bench/run.ts', ...process.argv.slice(2)].join(' ')
process.exitCode = (await runInProject(command, { withDisplay: true })) ? 0 : 1
