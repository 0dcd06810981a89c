import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { promisify } from 'node:util'
import { startDaemon } from './daemon.ts'
import { reservePort } from './ports.ts'
import { programs } from './programs.ts'
import { scratchDir } from './scratch.ts'
import { testCa } from './test-ca.ts'

/** Go takes its resolver from this file alone, so Dendrite gets a view of its own in which that is a closed port. */
const WITHOUT_DNS = [
  '--map-root-user',
  '--mount',
  'sh',
  '-c',
  'mount --bind resolv.conf /etc/resolv.conf && exec "$@"',
  'sh',
]

/**
 * A real Dendrite with a plain listener on loopback, no outside key server and no DNS. Call `stop()` when done.
 * `tls` adds a second listener: `{ port, cert, key }`.
 */
export async function startDendrite(serverName, { tls } = {}) {
  const [cwd, port] = [scratchDir(), await reservePort()]
  const run = (tool, ...args) =>
    promisify(execFile)(path.join(path.dirname(programs.dendrite.path), tool), args, { cwd })
  await run('generate-keys', '--private-key', 'matrix_key.pem')
  const { stdout: config } = await run('generate-config', '-ci', '-dir', cwd, '-server', serverName)
  writeFileSync(path.join(cwd, 'dendrite.yaml'), config.replace('level: trace', 'level: warn'))
  writeFileSync(path.join(cwd, 'resolv.conf'), 'nameserver 127.0.0.254\n')
  if (tls) writeFileSync(path.join(cwd, 'tls.pem'), tls.cert + tls.key)

  const args = [
    ...WITHOUT_DNS,
    programs.dendrite.path,
    '-config',
    'dendrite.yaml',
    '-http-bind-address',
    `127.0.0.1:${port}`,
    ...(tls ? ['-https-bind-address', `127.0.0.1:${tls.port}`, '-tls-cert', 'tls.pem', '-tls-key', 'tls.pem'] : []),
    '-really-enable-open-registration',
  ]
  return {
    port,
    stop: await startDaemon('unshare', args, tls?.port ?? port, {
      cwd,
      env: { PATH: process.env.PATH, SSL_CERT_FILE: (await testCa()).file },
    }),
  }
}
