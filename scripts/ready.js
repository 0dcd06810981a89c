// Makes a fresh clone runnable. It uses Node's own modules alone, since nothing may be installed yet.
import { spawnSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import path from 'node:path'

export const root = path.join(import.meta.dirname, '..')

// The manual is built into the window.
const BUILD_INPUTS = ['package-lock.json', 'electron.vite.config.ts', 'README.md', 'CHANGELOG.md']
const SOURCE_FOLDERS = ['electron', 'renderer', 'shared', 'docs']

const changedAt = (file) => statSync(path.join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? -Infinity

function npm(reason, command) {
  console.error(reason)
  // Its output goes to standard error: standard output belongs to the command that follows.
  const { status } = spawnSync(`npm ${command}`, { cwd: root, shell: true, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(status ?? 1)
}

function sources() {
  const within = (folder) =>
    readdirSync(path.join(root, folder), { recursive: true }).map((file) => path.join(folder, file))
  return [...BUILD_INPUTS, ...SOURCE_FOLDERS.flatMap(within)].filter((file) => !file.endsWith('.tsbuildinfo'))
}

/** Installs and builds whatever is missing or out of date. */
export function getReady() {
  if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
    npm('Installing dependencies…', 'ci --include=dev --loglevel=error --no-audit --no-fund')
  }
  const builtAt = Math.min(changedAt('out/main/cli.cjs'), changedAt('out/renderer/index.html'))
  if (sources().some((file) => changedAt(file) > builtAt)) npm('Building…', 'run --silent build')
}
