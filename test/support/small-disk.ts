import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { scratchDir } from './scratch.ts'

/** A real file system of 8 MB, in a mount namespace. Only a command that runs under `wrapper` sees it. */
export async function mountSmallDisk({ onTestFinished }) {
  const folder = scratchDir()
  const script = 'mount -t tmpfs -o size=8m none "$0" && echo mounted && exec cat'
  const holder = spawn('unshare', ['--map-root-user', '--mount', 'sh', '-c', script, folder])
  onTestFinished(() => holder.kill())
  await once(holder.stdout, 'data')
  const wrapper = ['nsenter', `--target=${holder.pid}`, '--user', '--mount', '--preserve-credentials']
  const run = (command) =>
    spawnSync(wrapper[0], [...wrapper.slice(1), 'sh', '-c', command, folder], { encoding: 'utf8' })
  return {
    folder,
    dataDir: path.join(folder, 'data'),
    wrapper,
    fill: () => run('cat /dev/zero >> "$0/filler"'),
    free: () => run('rm "$0/filler"'),
  }
}
