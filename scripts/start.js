import path from 'node:path'
import { getReady, root } from './ready.js'

getReady()
// npm runs scripts in the project's root, but the user's paths are relative to where they stand.
process.chdir(process.env.INIT_CWD ?? '.')
process.argv[1] = path.join(root, 'bin/fedlens.cjs')
await import('../bin/fedlens.cjs')
