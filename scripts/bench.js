import { runInProject, virtualScreens } from './in-project.js'
import { getReady } from './ready.js'

getReady()
const [screen] = await virtualScreens(1)
const command = ['node test/bench/run.ts', ...process.argv.slice(2)].join(' ')
process.exitCode = (await runInProject(command, { env: screen })) ? 0 : 1
