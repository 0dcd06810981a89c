#!/usr/bin/env node
// The `fedlens` command. It stays small and unbundled: it has to run on a Node that is too old for the rest.
// It is CommonJS, and requires each module where it is needed, because every command pays for its start.

/** better-sqlite3 crashes the process on anything older. */
const MIN_NODE = 22

function bundledNode() {
  try {
    const folder = require('node:path').dirname(require.resolve('node/package.json'))
    return [`${folder}/bin/node`, `${folder}/bin/node.exe`].find(require('node:fs').existsSync)
  } catch {
    return undefined
  }
}

/** npm is asked only for the path, so that signals reach Fedlens itself and not a shell in between. */
function nodeFromNpm() {
  console.error(
    `Fedlens needs Node ${MIN_NODE} or later and this is ${process.version}: using Node 24 through npm exec.`,
  )
  const { stdout, status } = require('node:child_process').spawnSync(
    'npm exec --yes --package=node@24 -- node -p process.execPath',
    { shell: true, encoding: 'utf8', cwd: require('node:os').tmpdir(), stdio: ['ignore', 'pipe', 'inherit'] },
  )
  const node = stdout.trim().split('\n').at(-1)
  if (status === 0 && node !== process.execPath) return node
  console.error(`npm could not provide it. Install Node ${MIN_NODE} or later and try again.`)
  process.exit(1)
}

function runOn(node) {
  const child = require('node:child_process').spawn(node, process.argv.slice(1), {
    // The fourth stream closes when this process dies, however it dies, and the child then follows.
    stdio: ['inherit', 'inherit', 'inherit', 'pipe'],
    env: { ...process.env, FEDLENS_LIFELINE: '3' },
  })
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal))
  child.on('exit', (code) => process.exit(code ?? 1))
}

function followLauncher(fd) {
  delete process.env.FEDLENS_LIFELINE
  const { Socket } = require('node:net')
  new Socket({ fd, writable: false })
    .on('close', () => process.kill(process.pid, 'SIGKILL'))
    .resume()
    .unref()
}

if (parseInt(process.versions.node) < MIN_NODE) {
  runOn(bundledNode() ?? nodeFromNpm())
} else {
  if (process.env.FEDLENS_LIFELINE) followLauncher(Number(process.env.FEDLENS_LIFELINE))
  require('node:module').enableCompileCache?.()
  require('../out/main/cli.cjs')
}
