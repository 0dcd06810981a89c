// Tries an installed `fedlens` command: node installed.ts PATH
import assert from 'node:assert/strict'
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { DEMO_SERVERS } from '../../electron/features/demo/lab/demo-population.ts'
import { NO_RESOLVER } from '../support/cli.ts'
import { scratchDir } from '../support/scratch.ts'

const fedlens = process.argv[2]
const common = ['--json', '--data-dir', scratchDir(), '--dns', NO_RESOLVER]

const { sweep } = JSON.parse(
  execFileSync(fedlens, ['sweep', '--demo', '--rate', '100', ...common], { encoding: 'utf8' }),
)
assert.equal(sweep.status, 'finished')
const healthy = DEMO_SERVERS.filter(({ fault }) => !fault).length
assert.ok(sweep.counts.reachable >= healthy && sweep.counts.unreachable > sweep.total / 2, JSON.stringify(sweep.counts))

const server = spawn(fedlens, ['serve', ...common], { stdio: ['ignore', 'pipe', 'inherit'] })
try {
  const { value: line } = await createInterface(server.stdout)[Symbol.asyncIterator]().next()
  const { url, token } = JSON.parse(line)
  const [, script] = /src="([^"]+\.js)"/.exec(await (await fetch(url)).text())
  assert.equal((await fetch(new URL(script, url))).status, 200)
  const request = { method: 'POST', headers: { authorization: `Bearer ${token}` }, body: 'null' }
  assert.deepEqual(await (await fetch(new URL('/api/commands/sweeps.list', url), request)).json(), {
    ok: true,
    value: [sweep],
  })
} finally {
  server.kill()
  await once(server, 'exit')
}
